#include "space/chunk_store.hpp"

#include <algorithm>
#include <new>
#include <utility>

#include "space/address_map.hpp"
#include "space/poison.hpp"

namespace weft::gc::detail {

struct ChunkStore::Ranges {
  explicit Ranges(std::size_t bytes)
      : memory(bytes, address_map::chunks_unit),
        count(memory.size() / chunk_size),
        spaces(count * sizeof(void*)),
        marks((count + 1) * marks_per_chunk),
        chunks(count * sizeof(Chunk)) {}

  Reservation memory;
  std::size_t count;
  Reservation spaces;
  Reservation marks;
  Reservation chunks;
};

ChunkStore::ChunkStore(Storage& owner, Budget& budget, std::size_t limit) : budget_(budget) {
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
  std::destroy_n(map_.chunks, used_);
}

ChunkMap ChunkStore::used_map() const noexcept {
  ChunkMap used = map_;
  used.count = used_;
  return used;
}

Space& ChunkStore::space_for(const CellRequest& request) {
  if (request.space >= spaces_by_id_.size()) spaces_by_id_.resize(request.space + 1);
  Space*& known = spaces_by_id_[request.space];
  if (known) return *known;
  Space& space = *spaces_.emplace_back(std::make_unique<Space>(request.type, request.cell_size));
  const auto pool = std::ranges::find_if(pools_, [&](auto& each) { return each->suits(space); });
  space.pool =
      (pool != pools_.end() ? *pool : pools_.emplace_back(std::make_unique<Pool>(space, map_)))
          .get();
  space.pool->members.push_back(&space);
  return *(known = &space);
}

Chunk* ChunkStore::take(const CellRequest& request) {
  const Locked held(mutex_);
  return take_for(space_for(request), request.rule);
}

Chunk* ChunkStore::take_for(Space& space, Budget::Rule rule) {
  // A type has gone out of use once the others have taken this many chunks, and it none.
  constexpr std::uint64_t long_unused = 256;
  if (young_.size() == young_.capacity()) young_.reserve(2 * young_.size() + 64);
  space.last_take = ++takes_;
  Space& mixed = space.pool->space;

  Chunk* chunk = space.sparse.pop();
  if (!chunk) chunk = space.roomy.pop();
  // Each young collection would sweep it again, for the sake of a few cells.
  if (!chunk && !budget_.collects_young()) chunk = space.tight.pop();
  if (!chunk) chunk = take_mixed(mixed.sparse, space);
  if (!chunk) chunk = take_mixed(mixed.roomy, space);
  if (!chunk && empty_.empty()) chunk = borrow(space, long_unused);
  if (!chunk) chunk = take_empty(space, rule);
  if (!chunk) chunk = space.tight.pop();
  if (!chunk) chunk = borrow(space, 0);
  if (!chunk) chunk = take_mixed(mixed.tight, space);
  if (chunk) note_young(*chunk);
  return chunk;
}

// One that cannot have another tenant stays out of use until it is next swept.
Chunk* ChunkStore::take_mixed(ChunkList& list, Space& space) noexcept {
  while (Chunk* chunk = list.pop()) {
    if (space.pool->admit(*chunk, space)) return chunk;
  }
  return nullptr;
}

Chunk* ChunkStore::borrow(Space& space, std::uint64_t idle_takes) noexcept {
  for (Space* lender : space.pool->members) {
    if (takes_ - lender->last_take < idle_takes) continue;
    if (Chunk* chunk = take_mixed(lender->sparse, space)) return chunk;
  }
  return nullptr;
}

Chunk* ChunkStore::take_empty(Space& space, Budget::Rule rule) noexcept {
  if (!budget_.charge(chunk_size, rule)) return nullptr;
  Chunk* chunk = nullptr;
  if (!empty_.empty()) {
    chunk = empty_.back();
    empty_.pop_back();
  } else if (discarded_ || add_chunk()) {
    committed_.fetch_add(chunk_size, std::memory_order_relaxed);
    chunk = std::exchange(discarded_, discarded_->next);
    chunk->is_discarded = false;
  } else {
    budget_.refund(chunk_size);
    return nullptr;
  }
  chunk->floor = 0;
  const std::size_t index = map_.index_of(*chunk);
  map_.spaces[index] = &space;
  std::atomic_ref(map_.reciprocal_of(index)).store(space.reciprocal, std::memory_order_relaxed);
  return chunk;
}

bool ChunkStore::add_chunk() noexcept {
  const std::size_t count = used_ + 1;
  // The barrier looks up the mark of a pointer that may be just past the last chunk.
  if (!ranges_->memory.extend_to(count * chunk_size) ||
      !ranges_->spaces.extend_to(count * sizeof(void*)) ||
      !ranges_->marks.extend_to((count + 1) * marks_per_chunk) ||
      !ranges_->chunks.extend_to(count * sizeof(Chunk))) {
    return false;
  }
  poison(map_.memory + used_ * chunk_size, chunk_size);
  discarded_ = ::new (&map_.chunks[used_++]) Chunk;
  return true;
}

void ChunkStore::put(Chunk& chunk) noexcept {
  std::size_t used_cells = 0;
  for (const std::uint64_t word : chunk.allocated) used_cells += count_bits(word);
  const Locked held(mutex_);
  file(chunk, used_cells);
}

Claim ChunkStore::claim(const CellRequest& request, std::size_t count) {
  const Locked held(mutex_);
  Space& space = space_for(request);
  for (;;) {
    for (std::size_t word = 0; space.shared && word < space.words(); ++word) {
      std::uint64_t& allocated = space.shared->allocated[word];
      if (const std::uint64_t free = ~allocated & space.cells_in(word)) {
        const std::uint64_t cells = lowest_bits(free, count);
        allocated |= cells;
        return {space.shared, word, cells};
      }
    }
    space.shared = take_for(space, request.rule);
    if (!space.shared) return {};
  }
}

void ChunkStore::put(const Claim& unused) noexcept {
  const Locked held(mutex_);
  unused.chunk->allocated[unused.word] &= ~unused.cells;
}

std::size_t ChunkStore::spare_bytes(std::uint32_t id) noexcept {
  const Locked held(mutex_);
  const Space* space = id < spaces_by_id_.size() ? spaces_by_id_[id] : nullptr;
  if (!space) return 0;
  std::size_t cells = 0;
  const auto add = [&](const ChunkList& list) {
    for (const Chunk* chunk = list.front(); chunk; chunk = chunk->next) {
      cells += space->cells - chunk->live;
    }
  };
  for (const Space* each : {space, &std::as_const(space->pool->space)}) {
    for (const ChunkList* list : {&each->sparse, &each->roomy, &each->tight}) add(*list);
  }
  for (const Space* lender : space->pool->members) {
    if (lender != space) add(lender->sparse);
  }
  return cells * space->cell_size;
}

void ChunkStore::take_young(std::vector<Chunk*>& out) noexcept {
  for (const auto& space : spaces_) space->shared = nullptr;
  out.clear();
  out.swap(young_);
  for (Chunk* chunk : out) chunk->is_young = false;
  std::erase_if(out, [this](Chunk* chunk) { return !map_.spaces[map_.index_of(*chunk)]; });
}

void ChunkStore::note_young(Chunk& chunk) noexcept {
  if (!std::exchange(chunk.is_young, true)) young_.push_back(&chunk);
}

std::span<Chunk* const> ChunkStore::unbarriered() noexcept {
  std::erase_if(unbarriered_, [this](Chunk* chunk) {
    const Space* space = map_.spaces[map_.index_of(*chunk)];
    chunk->is_unbarriered = space && space->type.references.lack_barrier && chunk->live != 0;
    return !chunk->is_unbarriered;
  });
  return unbarriered_;
}

void ChunkStore::refile(Chunk& chunk) noexcept {
  Space& space = map_.space_of(chunk);
  if (space.is_pool) {
    space.pool->recount(chunk);
  } else {
    space.live_objects += chunk.live;
    space.live_objects -= std::exchange(chunk.counted, chunk.live);
  }
  if (space.type.references.lack_barrier && chunk.live != 0 &&
      !std::exchange(chunk.is_unbarriered, true)) {
    unbarriered_.push_back(&chunk);
  }
  if (chunk.is_finalizing) return;
  ChunkList::unlink(chunk);
  file(chunk, chunk.live);
}

// In a pause, which keeps the other threads out.
WEFT_UNCHECKED_LOCKS void ChunkStore::forget_empty() noexcept {
  empty_.clear();
  discarded_ = nullptr;
}

void ChunkStore::file(Chunk& chunk, std::size_t used_cells) noexcept {
  Space& space = map_.space_of(chunk);
  const bool is_spent = chunk.floor >= space.cells;
  const std::size_t free = space.cells - used_cells;
  if (used_cells == 0 && (chunk.floor == 0 || is_spent)) {
    chunk.tenants.reset();
    map_.spaces[map_.index_of(chunk)] = nullptr;
    budget_.refund(chunk_size);
    file_empty(chunk);
  } else if (free != 0 && !is_spent) {
    const bool is_roomy = 4 * free >= space.cells;
    (2 * free > space.cells ? space.sparse : is_roomy ? space.roomy : space.tight).push(chunk);
  }
}

// Under the lock, or in a pause.
WEFT_UNCHECKED_LOCKS void ChunkStore::file_empty(Chunk& chunk) noexcept {
  if (chunk.is_discarded) {
    chunk.next = std::exchange(discarded_, &chunk);
  } else {
    empty_.push_back(&chunk);
  }
}

// One run of neighbours for each hold of the lock, so that allocating threads get in between.
bool ChunkStore::trim_some(std::size_t kept) noexcept {
  constexpr std::size_t longest_run = 128;
  const std::size_t keep = kept / chunk_size;
  const Locked held(mutex_);
  if (empty_.size() <= keep) return false;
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
  return true;
}

void ChunkStore::trim(std::size_t kept) noexcept {
  while (trim_some(kept)) {
  }
}

}  // namespace weft::gc::detail
