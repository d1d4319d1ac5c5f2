#pragma once

// Compilers keep a thread-local's address across calls, which is wrong once a fiber has moved to
// another thread. Reach one only through a function of this shape:
//
//   WEFT_OPAQUE State& state() noexcept { return *detail::opaque(&thread_local_state); }
#if defined(__clang__)
#define WEFT_OPAQUE [[gnu::noinline]]
#else
#define WEFT_OPAQUE [[gnu::noipa]]
#endif

#if defined(__has_feature)
#define WEFT_HAS_FEATURE(feature) __has_feature(feature)
#else
#define WEFT_HAS_FEATURE(feature) 0
#endif

#if defined(__SANITIZE_ADDRESS__) || WEFT_HAS_FEATURE(address_sanitizer)
#define WEFT_ASAN 1
#else
#define WEFT_ASAN 0
#endif

#if defined(__SANITIZE_THREAD__) || WEFT_HAS_FEATURE(thread_sanitizer)
#define WEFT_TSAN 1
#else
#define WEFT_TSAN 0
#endif

namespace weft::detail {

/// Hides where `pointer` came from, and gives the calling function a side effect.
template <class T>
[[gnu::always_inline]] inline T* opaque(T* pointer) noexcept {
  asm volatile("" : "+r"(pointer));
  return pointer;
}

}  // namespace weft::detail
