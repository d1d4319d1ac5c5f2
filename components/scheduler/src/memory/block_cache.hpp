#pragma once

#include <array>
#include <cstddef>
#include <span>

#include "memory/free_list.hpp"

namespace weft::detail {

class MemoryNotes;

/// One worker's share of the pool behind `allocate_block`.
class BlockCache {
 public:
  static constexpr std::size_t step = 16;
  static constexpr std::size_t largest = 1024;
  static constexpr std::size_t classes = largest / step + 1;

  BlockCache() = default;
  BlockCache(const BlockCache&) = delete;
  BlockCache& operator=(const BlockCache&) = delete;
  ~BlockCache();

  static std::size_t class_of(std::size_t size) noexcept { return (size + step - 1) / step; }

  void* allocate(std::size_t size);
  void free(void* block, std::size_t size) noexcept;
  FreeCache& for_size(std::size_t size) noexcept { return by_class_[class_of(size)]; }
  /// For the scan for leaks, while nobody is using the cache.
  void note_free_blocks(MemoryNotes& notes) const;

 private:
  std::array<FreeCache, classes> by_class_;
};

/// The free blocks that are in no worker's cache, by size.
std::span<Depot> block_depots() noexcept;
/// Tells the scan for leaks of those, as they still hold the pointers of what they were.
void note_free_blocks(MemoryNotes& notes);
/// Hands a batch that its depot does not need to malloc. False if there is none.
bool free_unneeded_blocks() noexcept;

/// Roughly how much the blocks have taken from malloc, free ones and large ones too.
std::ptrdiff_t block_bytes() noexcept;
/// The most that this has been since `take_peak_block_bytes`.
std::ptrdiff_t peak_block_bytes() noexcept;
std::ptrdiff_t take_peak_block_bytes() noexcept;

}  // namespace weft::detail
