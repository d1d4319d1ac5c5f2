#pragma once

// From any address in the process to the heap or large object that owns it, in three loads.
//
// Thread-safe and lock-free. Its nodes are never freed. An entry is written only by the owner of
// the addresses that it covers, and before any pointer to them is handed out.

#include <cstddef>

namespace weft::gc::detail {

class Storage;
struct LargeObject;

struct Owner {
  Storage* of_chunks = nullptr;
  LargeObject* large = nullptr;
};

namespace address_map {

/// The units in which the two kinds of range are entered.
inline constexpr std::size_t large_unit = std::size_t{1} << 12;
inline constexpr std::size_t chunks_unit = std::size_t{1} << 24;

Owner find(const void* address) noexcept;

// Each throws `std::bad_alloc`, having entered nothing. Null removes the range, and cannot throw.
void set_chunks(const void* begin, std::size_t bytes, Storage* owner);
void set_large(const void* begin, std::size_t bytes, LargeObject* owner);

}  // namespace address_map
}  // namespace weft::gc::detail
