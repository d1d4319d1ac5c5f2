#include "platform/system.hpp"

#include <weft/core/detail/diagnostics.hpp>

#include <dlfcn.h>
#include <pthread.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>

namespace weft::detail {

std::span<std::byte> map_stacks(std::size_t size) {
  void* start = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON, -1, 0);
  if (start == MAP_FAILED) {
    throw std::system_error(
        errno, std::system_category(),
        "weft: cannot map more fiber stacks; check ulimit -v and WEFT_STACK_SIZE "
        "or TaskOptions::stack_size");
  }
  return {static_cast<std::byte*>(start), size};
}

void install_guard(std::span<std::byte> pages) {
  if (mprotect(pages.data(), pages.size(), PROT_NONE) == 0) return;
  throw std::system_error(
      errno, std::system_category(),
      "weft: cannot guard another fiber stack; the process has too many mappings");
}

void unmap_stacks(std::span<std::byte> mapping) noexcept { munmap(mapping.data(), mapping.size()); }

std::size_t page_size() noexcept { return static_cast<std::size_t>(sysconf(_SC_PAGESIZE)); }

void prefer_huge_pages(std::span<std::byte> /*pages*/, bool /*prefer*/) noexcept {}

void release_pages(std::span<std::byte> pages) noexcept {
  madvise(pages.data(), pages.size(), MADV_FREE);
}

void release_free_heap() noexcept {}

#if defined(__APPLE__)
std::uintptr_t thread_stack_limit() noexcept {
  return reinterpret_cast<std::uintptr_t>(pthread_get_stackaddr_np(pthread_self())) -
         pthread_get_stacksize_np(pthread_self());
}
#else
std::uintptr_t thread_stack_limit() noexcept { return 0; }
#endif

const AddressSanitizer& address_sanitizer() noexcept {
  const auto find = []<class Function>(Function& function, const char* name) {
    function = reinterpret_cast<Function>(dlsym(RTLD_DEFAULT, name));
  };
  static const AddressSanitizer found = [&] {
    AddressSanitizer functions{};
    find(functions.start_switch, "__sanitizer_start_switch_fiber");
    find(functions.finish_switch, "__sanitizer_finish_switch_fiber");
    find(functions.unpoison, "__asan_unpoison_memory_region");
    return functions;
  }();
  return found;
}

std::uint32_t current_numa_node() noexcept { return 0; }

std::vector<std::vector<std::uint32_t>> numa_distances() { return {}; }

}  // namespace weft::detail
