#include "cell_allocator.hpp"

#include <cstring>
#include <utility>

#include "poison.hpp"

namespace weft::gc::detail {
namespace {

// The bits of `word` that stand for cells below `cell`.
std::uint64_t bits_below(std::size_t cell, std::size_t word) noexcept {
  if (cell <= word * word_bits) return 0;
  const std::size_t count = cell - word * word_bits;
  return count >= word_bits ? ~std::uint64_t{0} : (std::uint64_t{1} << count) - 1;
}

}  // namespace

void CellAllocator::adopt(Chunk& chunk, const ChunkMap& map) noexcept {
  chunk_ = &chunk;
  cell_size_ = map.space_of(chunk).cell_size;
  next_word_ = 0;
}

bool CellAllocator::refill(const ChunkMap& map, bool quarantine) noexcept {
  if (!chunk_) return false;
  const Space& space = map.space_of(*chunk_);
  while (next_word_ < space.words()) {
    const std::size_t word = next_word_++;
    free_ =
        ~chunk_->allocated[word] & bits_below(space.cells, word) & ~bits_below(chunk_->floor, word);
    if (free_ == 0) continue;
    chunk_->allocated[word] |= free_;
    first_ = map.cell(map.index_of(*chunk_), word * word_bits).object;
    for_each_run(free_, [this](std::size_t first, std::size_t count) {
      std::byte* run = first_ + first * cell_size_;
      unpoison(run, count * cell_size_);
      std::memset(run, 0, count * cell_size_);
      poison(run, count * cell_size_);
    });
    return true;
  }
  retire(quarantine);
  return false;
}

Chunk* CellAllocator::retire(bool quarantine) noexcept {
  if (!chunk_) return nullptr;
  const std::size_t word = next_word_ - 1;  // `refill` always follows `adopt`
  chunk_->allocated[word] &= ~free_;
  if (quarantine) {
    chunk_->floor = static_cast<std::uint32_t>(word * word_bits) +
                    static_cast<std::uint32_t>(std::countr_zero(free_));
  }
  free_ = 0;
  return std::exchange(chunk_, nullptr);
}

}  // namespace weft::gc::detail
