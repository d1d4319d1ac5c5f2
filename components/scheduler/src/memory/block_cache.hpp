#pragma once

#include <array>
#include <cstddef>

#include "memory/free_list.hpp"

namespace weft::detail {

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

 private:
  std::array<FreeCache, classes> by_class_;
};

}  // namespace weft::detail
