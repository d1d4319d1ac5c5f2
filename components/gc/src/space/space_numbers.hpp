#pragma once

// Spaces have the same numbers in every heap, by which each thread finds its allocators. They are
// kept dense, and 0 is none. Thread-safe.

#include <weft/gc/detail/type_info.hpp>

#include <cstdint>

namespace weft::gc::detail::space_numbers {

/// Numbers the type's size classes for good, the first time.
std::uint32_t first_of(TypeInfo& type) noexcept;

/// For a type of one size, whose heap will give the number back as it ends.
std::uint32_t take_one();
void put(std::uint32_t number) noexcept;

}  // namespace weft::gc::detail::space_numbers
