#pragma once

// Says which lock guards what, so that clang's -Wthread-safety can check it. Only weft's own builds
// turn that on, and a user's never sees the attributes.

#include <mutex>

#if defined(__clang__) && defined(WEFT_CHECK_LOCKS)
#define WEFT_LOCK_ATTRIBUTE(...) __attribute__((__VA_ARGS__))
#else
#define WEFT_LOCK_ATTRIBUTE(...)
#endif

#define WEFT_GUARDED_BY(lock) WEFT_LOCK_ATTRIBUTE(guarded_by(lock))
/// The caller holds the lock.
#define WEFT_REQUIRES(...) WEFT_LOCK_ATTRIBUTE(requires_capability(__VA_ARGS__))
/// For a function that the analysis cannot follow. A comment says why it is right.
#define WEFT_UNCHECKED_LOCKS WEFT_LOCK_ATTRIBUTE(no_thread_safety_analysis)

namespace weft::detail {

/// A `std::unique_lock` that the analysis understands.
template <class Lock>
class WEFT_LOCK_ATTRIBUTE(scoped_lockable) Locked : public std::unique_lock<Lock> {
  using Base = std::unique_lock<Lock>;

 public:
  [[gnu::always_inline]] explicit Locked(Lock& lock) WEFT_LOCK_ATTRIBUTE(acquire_capability(lock))
      : Base(lock, std::adopt_lock) {
    lock.lock();
  }
  /// For a lock that was taken out of the analysis's sight.
  Locked(Lock& lock, std::adopt_lock_t held) WEFT_LOCK_ATTRIBUTE(acquire_capability(lock))
      : Base(lock, held) {}
  Locked(const Locked&) = delete;
  Locked& operator=(const Locked&) = delete;
  ~Locked() WEFT_LOCK_ATTRIBUTE(release_capability()) = default;

  void lock() WEFT_LOCK_ATTRIBUTE(acquire_capability()) { Base::lock(); }
  void unlock() WEFT_LOCK_ATTRIBUTE(release_capability()) { Base::unlock(); }
};

}  // namespace weft::detail
