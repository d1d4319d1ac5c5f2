#include <dlfcn.h>
#include <sys/mman.h>

#include "memory.hpp"

namespace weft::gc::detail {

// Outside Linux, MADV_DONTNEED is only a hint.
bool discard_pages(void* begin, std::size_t bytes) noexcept {
  constexpr int in_place = MAP_PRIVATE | MAP_ANON | MAP_FIXED;
  return mmap(begin, bytes, PROT_READ | PROT_WRITE, in_place, -1, 0) == begin;
}

void trim_malloc() noexcept {}

void prefer_huge_pages(void* /*begin*/, std::size_t /*bytes*/) noexcept {}

Poisoning find_poisoning() noexcept {
  const auto find = [](const char* name) {
    return reinterpret_cast<Poisoning::Function>(dlsym(RTLD_DEFAULT, name));
  };
  return {find("__asan_poison_memory_region"), find("__asan_unpoison_memory_region")};
}

}  // namespace weft::gc::detail
