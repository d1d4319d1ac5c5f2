#pragma once

// The allocators whose blocks the scan can tell apart. Neither has an interface for that which
// works without its locks, so their structures are read, and trusted only where they add up.

#include <memory>

#include "blocks.hpp"

namespace weft::detail {

/// Made before the pause, and used during it.
class HeapReader {
 public:
  virtual ~HeapReader() = default;

  virtual const char* name() const noexcept = 0;
  /// False if it has understood nothing.
  virtual bool add_blocks(MemoryMap& map) = 0;
  /// Once the blocks are sealed: marks the allocator's caches, which remember what it handed out.
  virtual void mark_caches(MemoryMap& map) = 0;
  /// Whether `value`, which lies in `block` and was found at `place`, is the allocator's own.
  virtual bool is_own_pointer(MemoryMap& /*map*/, Word /*place*/, Word /*value*/,
                              const Block& /*block*/) {
    return false;
  }
};

// Null unless that is the program's malloc.
std::unique_ptr<HeapReader> make_glibc_reader();
std::unique_ptr<HeapReader> make_jemalloc_reader();

}  // namespace weft::detail
