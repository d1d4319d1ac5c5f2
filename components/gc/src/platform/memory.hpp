#pragma once

#include <cstddef>

namespace weft::gc::detail {

/// Gives the pages back to the system. They stay mapped, and read as zero. False if it refuses.
[[nodiscard]] bool discard_pages(void* begin, std::size_t bytes) noexcept;

/// Asks malloc to give back its free pages, where it can be asked.
void trim_malloc() noexcept;

/// A hint, which may be ignored.
void prefer_huge_pages(void* begin, std::size_t bytes) noexcept;

/// AddressSanitizer's functions, or nulls. They are looked for when the program runs, so that a
/// program built with it gets poisoning from a library built without.
struct Poisoning {
  using Function = void (*)(const volatile void* begin, std::size_t bytes);
  Function poison;
  Function unpoison;
};
Poisoning find_poisoning() noexcept;

}  // namespace weft::gc::detail
