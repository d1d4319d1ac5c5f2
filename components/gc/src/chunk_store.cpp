#include "chunk_store.hpp"

#include <new>
#include <utility>

#include "address_map.hpp"
#include "poison.hpp"

namespace weft::gc::detail {

struct ChunkStore::Ranges {
  explicit Ranges(std::size_t bytes)
      : memory(bytes, address_map::chunks_unit),
        count(memory.size() / chunk_size),
        spaces(count * sizeof(void*)),
        marks(count * marks_per_chunk),
        chunks(count * sizeof(Chunk)) {}

  Reservation memory;
  std::size_t count;
  Reservation spaces;
  Reservation marks;
  Reservation chunks;
};

ChunkStore::ChunkStore(Collector& owner, Budget& budget, std::size_t limit) : budget_(budget) {
  // The extra quarter is for destructors that allocate while the heap is full of their objects.
  for (std::size_t bytes = limit + limit / 4; !ranges_; bytes /= 2) {
    try {
      ranges_ = std::make_unique<Ranges>(bytes);
    } catch (const std::bad_alloc&) {
      if (bytes <= address_map::chunks_unit) throw;
    }
  }
  map_ = {ranges_->memory.as<std::byte>(), ranges_->count, ranges_->spaces.as<Space*>(),
          ranges_->marks.as<std::uint8_t>(), ranges_->chunks.as<Chunk>()};
  address_map::set_chunks(map_.memory, ranges_->memory.size(), &owner);
}

ChunkStore::~ChunkStore() {
  address_map::set_chunks(map_.memory, ranges_->memory.size(), nullptr);
  unpoison(map_.memory, used_ * chunk_size);
}

ChunkMap ChunkStore::used_map() const noexcept {
  ChunkMap used = map_;
  used.count = used_;
  return used;
}

Chunk* ChunkStore::take(std::uint32_t id, const TypeInfo& type, std::uint32_t cell_size,
                        Budget::External rule) {
  const std::lock_guard held(mutex_);
  if (id >= spaces_.size()) spaces_.resize(id + 1);
  if (!spaces_[id]) spaces_[id] = std::make_unique<Space>(type, cell_size);
  Space& space = *spaces_[id];
  if (space.with_room) return std::exchange(space.with_room, space.with_room->next);

  if (!budget_.charge(chunk_size, rule)) return nullptr;
  Chunk* chunk = take_empty();
  if (!chunk) {
    budget_.refund(chunk_size);
    return nullptr;
  }
  chunk->floor = 0;
  map_.spaces[map_.index_of(*chunk)] = &space;
  return chunk;
}

Chunk* ChunkStore::take_empty() noexcept {
  if (!empty_.empty()) {
    Chunk* chunk = empty_.back();
    empty_.pop_back();
    return chunk;
  }
  if (!discarded_ && !add_chunk()) return nullptr;
  committed_.fetch_add(chunk_size, std::memory_order_relaxed);
  discarded_->is_discarded = false;
  return std::exchange(discarded_, discarded_->next);
}

bool ChunkStore::add_chunk() noexcept {
  const std::size_t count = used_ + 1;
  if (!ranges_->memory.extend_to(count * chunk_size) ||
      !ranges_->spaces.extend_to(count * sizeof(void*)) ||
      !ranges_->marks.extend_to(count * marks_per_chunk) ||
      !ranges_->chunks.extend_to(count * sizeof(Chunk))) {
    return false;
  }
  poison(map_.memory + used_ * chunk_size, chunk_size);
  discarded_ = ::new (&map_.chunks[used_++]) Chunk;
  return true;
}

void ChunkStore::put(Chunk& chunk) noexcept {
  std::size_t used_cells = 0;
  for (const std::uint64_t word : chunk.allocated) {
    used_cells += static_cast<std::size_t>(std::popcount(word));
  }
  const std::lock_guard held(mutex_);
  file(chunk, used_cells);
}

std::size_t ChunkStore::spare_bytes(std::uint32_t id) noexcept {
  const std::lock_guard held(mutex_);
  const Space* space = id < spaces_.size() ? spaces_[id].get() : nullptr;
  return space ? space->spare_cells * space->cell_size : 0;
}

void ChunkStore::clear_lists() noexcept {
  for (const auto& space : spaces_) {
    if (!space) continue;
    space->with_room = nullptr;
    space->live_objects = space->spare_cells = 0;
  }
  empty_.clear();
  discarded_ = nullptr;
}

void ChunkStore::file(Chunk& chunk, std::size_t used_cells) noexcept {
  Space& space = map_.space_of(chunk);
  const bool is_spent = chunk.floor >= space.cells;
  if (used_cells == 0 && (chunk.floor == 0 || is_spent)) {
    map_.spaces[map_.index_of(chunk)] = nullptr;
    budget_.refund(chunk_size);
    file_empty(chunk);
  } else if (used_cells < space.cells && !is_spent) {
    chunk.next = std::exchange(space.with_room, &chunk);
  }
}

void ChunkStore::file_empty(Chunk& chunk) noexcept {
  if (chunk.is_discarded) {
    chunk.next = std::exchange(discarded_, &chunk);
  } else {
    empty_.push_back(&chunk);
  }
}

void ChunkStore::trim(std::size_t bytes) noexcept {
  // One run of neighbours for each hold of the lock, so that allocating threads get in between.
  constexpr std::size_t longest_run = 256;
  const std::size_t keep = bytes / chunk_size;
  for (;;) {
    const std::lock_guard held(mutex_);
    if (empty_.size() <= keep) return;
    const std::size_t end = map_.index_of(*empty_.front()) + 1;
    std::size_t begin = end;
    while (empty_.size() > keep && end - begin < longest_run &&
           map_.index_of(*empty_.front()) + 1 == begin) {
      empty_.front()->is_discarded = true;
      file_empty(*empty_.front());
      empty_.pop_front();
      --begin;
    }
    ranges_->memory.discard(begin * chunk_size, (end - begin) * chunk_size);
    ranges_->marks.discard(begin * marks_per_chunk, (end - begin) * marks_per_chunk);
    committed_.fetch_sub((end - begin) * chunk_size, std::memory_order_relaxed);
  }
}

}  // namespace weft::gc::detail
