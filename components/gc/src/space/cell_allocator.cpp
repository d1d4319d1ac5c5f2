#include "space/cell_allocator.hpp"

#include <algorithm>
#include <cstring>
#include <utility>

#include "space/poison.hpp"

namespace weft::gc::detail {
namespace {

// The gaps among old objects are mostly too short to repay a call.
void zero_cells(std::byte* first, std::size_t bytes) noexcept {
  if (bytes > 128) return void(std::memset(first, 0, bytes));
  if (bytes > 64) {
    std::memset(first, 0, 64);
    std::memset(first + bytes - 64, 0, 64);
  } else if (bytes > 32) {
    std::memset(first, 0, 32);
    std::memset(first + bytes - 32, 0, 32);
  } else {
    std::memset(first, 0, smallest_cell);
    std::memset(first + bytes - smallest_cell, 0, smallest_cell);
  }
}

}  // namespace

void CellAllocator::prepare(const ChunkMap& map, std::size_t word, std::uint64_t cells) noexcept {
  free_ = cells;
  next_word_ = static_cast<std::uint16_t>(word + 1);
  const std::size_t size = cell_size_;
  std::byte* const first =
      map.memory + map.index_of(*chunk_) * chunk_size + word * word_bits * size;
  first_ = first;
  if (!zeroes_) return;
  if (!is_poisoning()) [[likely]] {
    return for_each_run(cells, [=](std::size_t cell, std::size_t count) {
      zero_cells(first + cell * size, count * size);
    });
  }
  for_each_run(cells, [=](std::size_t cell, std::size_t count) {
    unpoison(first + cell * size, count * size);
    zero_cells(first + cell * size, count * size);
    poison(first + cell * size, count * size);
  });
}

bool CellAllocator::refill(const ChunkMap& map, bool quarantine) noexcept {
  if (!owns_chunk_) return false;
  const Space& space = map.space_of(*chunk_);
  for (std::size_t word = next_word_; word < space.words(); ++word) {
    const std::uint64_t cells = ~chunk_->allocated[word] & space.cells_in(word, chunk_->floor);
    if (cells == 0) continue;
    chunk_->allocated[word] |= cells;
    prepare(map, word, cells);
    return true;
  }
  if (quarantine) chunk_->floor = static_cast<std::uint16_t>(space.cells);
  chunk_ = nullptr;
  owns_chunk_ = false;
  return false;
}

bool CellAllocator::restock(ChunkStore& store, const CellRequest& request, bool may_share,
                            bool quarantine) {
  constexpr std::size_t first_claim = 256;
  constexpr std::size_t most_demand = 4 * chunk_size;
  const auto add_demand = [&](std::size_t bytes) {
    demand_ = static_cast<std::uint32_t>(std::min(demand_ + bytes, most_demand));
  };
  cell_size_ = request.cell_size;
  zeroes_ = zeroes(request.type, cell_size_);
  while (!may_share || demand_ >= chunk_size) {
    chunk_ = store.take(request);
    if (!chunk_) break;
    owns_chunk_ = true;
    next_word_ = 0;
    add_demand(chunk_size);
    if (refill(store.map(), quarantine)) return true;
  }
  if (quarantine) return false;
  const Claim claim =
      store.claim(request, 1 + (std::max<std::size_t>(demand_, first_claim) - 1) / cell_size_);
  chunk_ = claim.chunk;
  if (!chunk_) return false;
  add_demand(count_bits(claim.cells) * cell_size_);
  prepare(store.map(), claim.word, claim.cells);
  return true;
}

Chunk* CellAllocator::retire(ChunkStore& store, bool quarantine) noexcept {
  demand_ /= 4;
  if (!chunk_) return nullptr;
  Chunk* const chunk = std::exchange(chunk_, nullptr);
  const std::size_t word = next_word_ - 1U;
  const std::uint64_t unused = std::exchange(free_, 0) | std::exchange(withheld_, 0);
  if (!std::exchange(owns_chunk_, false)) {
    if (unused != 0) store.put(Claim{chunk, word, unused});
    return nullptr;
  }
  chunk->allocated[word] &= ~unused;
  if (quarantine) {
    chunk->floor = static_cast<std::uint16_t>(word * word_bits +
                                              static_cast<std::size_t>(std::countr_zero(unused)));
  }
  return chunk;
}

void CellAllocator::withhold_after(std::size_t count) noexcept {
  withheld_ = free_ & ~lowest_bits(free_, count);
  free_ &= ~withheld_;
}

}  // namespace weft::gc::detail
