#include "platform/system.hpp"

#include <weft/core/detail/diagnostics.hpp>

#include <pthread.h>
#include <sched.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cerrno>
#include <fstream>
#include <iterator>
#include <system_error>

// Null unless the program has glibc's malloc, or jemalloc.
extern "C" {
[[gnu::weak]] int malloc_trim(std::size_t pad) noexcept;
[[gnu::weak]] int mallctl(const char* name, void* old_value, std::size_t* old_size, void* new_value,
                          std::size_t new_size) noexcept;
}

// NOLINTBEGIN(bugprone-reserved-identifier, readability-identifier-naming)
extern "C" {
[[gnu::weak]] void __sanitizer_start_switch_fiber(void**, const void*, std::size_t);
[[gnu::weak]] void __sanitizer_finish_switch_fiber(void*, const void**, std::size_t*);
[[gnu::weak]] void __asan_unpoison_memory_region(const volatile void*, std::size_t);
}
// NOLINTEND(bugprone-reserved-identifier, readability-identifier-naming)

namespace weft::detail {

std::span<std::byte> map_stacks(std::size_t size) {
  void* start = mmap(nullptr, size, PROT_READ | PROT_WRITE,
                     MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_STACK, -1, 0);
  if (start == MAP_FAILED) {
    throw std::system_error(errno, std::system_category(),
                            "weft: cannot map more fiber stacks; check vm.max_map_count, "
                            "vm.overcommit_memory, ulimit -v and WEFT_STACK_SIZE "
                            "or TaskOptions::stack_size");
  }
  // A huge page would make several whole stacks resident at the first touch of one.
  madvise(start, size, MADV_NOHUGEPAGE);
  return {static_cast<std::byte*>(start), size};
}

void install_guard(std::span<std::byte> pages) {
  constexpr int guard_install = 102;  // MADV_GUARD_INSTALL, Linux 6.13: it splits no mapping
  // An emulator may accept any advice and do nothing.
  static const bool advice_is_heeded = madvise(pages.data(), pages.size(), -1) != 0;
  if (advice_is_heeded && madvise(pages.data(), pages.size(), guard_install) == 0) return;
  if (mprotect(pages.data(), pages.size(), PROT_NONE) == 0) return;
  throw std::system_error(errno, std::system_category(),
                          "weft: cannot guard another fiber stack; without guard regions (Linux "
                          "6.13) each takes two mappings, so raise vm.max_map_count");
}

void unmap_stacks(std::span<std::byte> mapping) noexcept { munmap(mapping.data(), mapping.size()); }

std::size_t page_size() noexcept { return static_cast<std::size_t>(sysconf(_SC_PAGESIZE)); }

void prefer_huge_pages(std::span<std::byte> pages, bool prefer) noexcept {
  madvise(pages.data(), pages.size(), prefer ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);
}

void release_pages(std::span<std::byte> pages) noexcept {
  madvise(pages.data(), pages.size(), MADV_DONTNEED);
}

// glibc shrinks a heap only from its top, and jemalloc purges only while it is being called.
void release_free_heap() noexcept {
  if (mallctl) mallctl("arena.4096.purge", nullptr, nullptr, nullptr, 0);  // MALLCTL_ARENAS_ALL
  if (malloc_trim) malloc_trim(0);
}

std::uintptr_t thread_stack_limit() noexcept {
  pthread_attr_t attributes;
  if (pthread_getattr_np(pthread_self(), &attributes) != 0) return 0;
  void* lowest = nullptr;
  std::size_t size = 0;
  pthread_attr_getstack(&attributes, &lowest, &size);
  pthread_attr_destroy(&attributes);
  return reinterpret_cast<std::uintptr_t>(lowest);
}

const AddressSanitizer& address_sanitizer() noexcept {
  static constinit const AddressSanitizer found{&__sanitizer_start_switch_fiber,
                                                &__sanitizer_finish_switch_fiber,
                                                &__asan_unpoison_memory_region};
  return found;
}

std::uint32_t current_numa_node() noexcept {
  unsigned node = 0;
  getcpu(nullptr, &node);
  return node;
}

std::vector<std::vector<std::uint32_t>> numa_distances() {
  std::vector<std::vector<std::uint32_t>> distances;
  for (;;) {
    std::ifstream row("/sys/devices/system/node/node" + std::to_string(distances.size()) +
                      "/distance");
    if (!row) return distances;
    distances.emplace_back(std::istream_iterator<std::uint32_t>(row),
                           std::istream_iterator<std::uint32_t>());
  }
}

}  // namespace weft::detail
