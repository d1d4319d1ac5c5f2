#include <dlfcn.h>
#include <sys/mman.h>

#include "memory.hpp"

namespace weft::gc::detail {

// Outside Linux, MADV_DONTNEED is only a hint.
void discard_pages(void* begin, std::size_t bytes) noexcept {
  (void)mmap(begin, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON | MAP_FIXED, -1, 0);
}

void prefer_huge_pages(void* /*begin*/, std::size_t /*bytes*/) noexcept {}

Poisoning find_poisoning() noexcept {
  const auto find = [](const char* name) {
    return reinterpret_cast<Poisoning::Function>(dlsym(RTLD_DEFAULT, name));
  };
  return {find("__asan_poison_memory_region"), find("__asan_unpoison_memory_region")};
}

}  // namespace weft::gc::detail
