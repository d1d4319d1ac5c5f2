#pragma once

// What the scheduler needs that differs between systems.

#include <weft/core/detail/system_thread.hpp>

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

namespace weft::detail {

/// Address space that takes memory only where touched. Throws `std::system_error`.
std::span<std::byte> map_stacks(std::size_t size);
/// Makes touching `pages` a fault. Throws `std::system_error`, naming the limit that was hit.
void install_guard(std::span<std::byte> pages);
void unmap_stacks(std::span<std::byte> mapping) noexcept;

std::size_t page_size() noexcept;
void prefer_huge_pages(std::span<std::byte> pages, bool prefer) noexcept;
/// Gives the memory back, and keeps the addresses.
void release_pages(std::span<std::byte> pages) noexcept;
/// Asks malloc to give its free memory back to the system.
void release_free_heap() noexcept;

/// The lowest usable address of the calling thread's own stack; 0 if unknown.
std::uintptr_t thread_stack_limit() noexcept;

/// AddressSanitizer's functions, or nulls. They are looked for when the program runs, so that a
/// sanitized program can use a library that is not.
struct AddressSanitizer {
  void (*start_switch)(void** fake_stack, const void* bottom, std::size_t size);
  void (*finish_switch)(void* fake_stack, const void** old_bottom, std::size_t* old_size);
  void (*unpoison)(const volatile void* begin, std::size_t size);
};
const AddressSanitizer& address_sanitizer() noexcept;

std::uint32_t current_numa_node() noexcept;
/// By pair of nodes; empty if unknown.
std::vector<std::vector<std::uint32_t>> numa_distances();

}  // namespace weft::detail
