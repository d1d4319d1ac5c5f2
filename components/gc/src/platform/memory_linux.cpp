#include <malloc.h>
#include <sys/mman.h>

#include "memory.hpp"

// NOLINTBEGIN(bugprone-reserved-identifier, readability-identifier-naming)
extern "C" {
[[gnu::weak]] void __asan_poison_memory_region(const volatile void*, std::size_t);
[[gnu::weak]] void __asan_unpoison_memory_region(const volatile void*, std::size_t);
}
// NOLINTEND(bugprone-reserved-identifier, readability-identifier-naming)

namespace weft::gc::detail {

bool discard_pages(void* begin, std::size_t bytes) noexcept {
  return madvise(begin, bytes, MADV_DONTNEED) == 0;
}

void trim_malloc() noexcept {
#if defined(__GLIBC__)
  malloc_trim(0);
#endif
}

void prefer_huge_pages(void* begin, std::size_t bytes) noexcept {
  madvise(begin, bytes, MADV_HUGEPAGE);
}

Poisoning find_poisoning() noexcept {
  return {&__asan_poison_memory_region, &__asan_unpoison_memory_region};
}

}  // namespace weft::gc::detail
