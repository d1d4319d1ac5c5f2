#include <weft/core/detail/compiler.hpp>
#include <weft/core/detail/locked.hpp>
#include <weft/core/detail/runtime_memory.hpp>
#include <weft/core/detail/thread_state.hpp>
#include <weft/scheduler/detail/block_pool.hpp>

#include <atomic>
#include <cstdlib>

#include "memory/block_cache.hpp"

namespace weft::detail {
namespace {

// Beyond this a burst's blocks go back to malloc.
constexpr std::size_t most_batches_per_class = 64;

// AddressSanitizer has to see each block come and go.
bool is_pooled(std::size_t size) { return !WEFT_ASAN && size - 1 < BlockCache::largest; }

/// Null unless the calling thread is a worker.
BlockCache* own_blocks() noexcept { return static_cast<BlockCache*>(this_thread().blocks); }

struct SharedBlocks {
  std::array<Depot, BlockCache::classes> depots;
  SpinLock cache_lock;
  BlockCache cache WEFT_GUARDED_BY(cache_lock);  // for threads that are not workers
};

SharedBlocks& shared_blocks() {
  // Never destroyed: handles may outlive main.
  static auto* const shared = new SharedBlocks;
  return *shared;
}

constinit std::atomic<std::ptrdiff_t> bytes_from_malloc{0};
constinit std::atomic<std::ptrdiff_t> most_bytes_from_malloc{0};

// In large steps, so that threads seldom meet here.
WEFT_OPAQUE void count_block_bytes(std::ptrdiff_t change) noexcept {
  constexpr std::ptrdiff_t step = 256 << 10;
  static constinit thread_local std::ptrdiff_t uncounted = 0;
  uncounted += change;
  if (std::abs(uncounted) < step) return;
  const std::ptrdiff_t bytes = bytes_from_malloc += std::exchange(uncounted, 0);
  if (bytes > most_bytes_from_malloc) most_bytes_from_malloc = bytes;
}

void* new_block(std::size_t size) {
  void* block = ::operator new(size);
  count_block_bytes(static_cast<std::ptrdiff_t>(size));
  return block;
}

void delete_block(void* block, std::size_t size) noexcept {
  ::operator delete(block);
  count_block_bytes(-static_cast<std::ptrdiff_t>(size));
}

void delete_blocks(std::size_t size_class, FreeBatch batch) noexcept {
  count_block_bytes(-static_cast<std::ptrdiff_t>(batch.count * size_class * BlockCache::step));
  while (batch.count > 0) ::operator delete(&batch.pop());
}

[[gnu::noinline]] FreeBatch refill_blocks(std::size_t size_class) {
  FreeBatch batch = shared_blocks().depots[size_class].take();
  if (batch.count == 0) batch.push(*new (new_block(size_class * BlockCache::step)) Link);
  return batch;
}

[[gnu::noinline]] void spill_blocks(std::size_t size_class, FreeBatch batch) noexcept {
  if (shared_blocks().depots[size_class].put(batch, most_batches_per_class)) return;
  delete_blocks(size_class, batch);
}

[[gnu::noinline]] void* allocate_block_slowly(std::size_t size) {
  if (!is_pooled(size)) return new_block(size);
  if (BlockCache* own = own_blocks()) return own->allocate(size);
  const Locked held(shared_blocks().cache_lock);
  return shared_blocks().cache.allocate(size);
}

[[gnu::noinline]] void free_block_slowly(void* block, std::size_t size) noexcept {
  if (!is_pooled(size)) return delete_block(block, size);
  if (BlockCache* own = own_blocks()) return own->free(block, size);
  const Locked held(shared_blocks().cache_lock);
  shared_blocks().cache.free(block, size);
}

}  // namespace

BlockCache::~BlockCache() {
  for (std::size_t size_class = 0; size_class < classes; ++size_class) {
    by_class_[size_class].clear([&](FreeBatch batch) { spill_blocks(size_class, batch); });
  }
}

void* BlockCache::allocate(std::size_t size) {
  const std::size_t size_class = class_of(size);
  return &by_class_[size_class].take([&] { return refill_blocks(size_class); });
}

void BlockCache::free(void* block, std::size_t size) noexcept {
  const std::size_t size_class = class_of(size);
  by_class_[size_class].give(*new (block) Link,
                             [&](FreeBatch batch) { spill_blocks(size_class, batch); });
}

std::span<Depot> block_depots() noexcept { return shared_blocks().depots; }

void BlockCache::note_free_blocks(MemoryNotes& notes) const {
  for (std::size_t size_class = 0; size_class < classes; ++size_class) {
    by_class_[size_class].for_each(
        [&](const Link& block) { notes.skip_block(MemoryRange::of(&block, size_class * step)); });
  }
}

// The analysis does not know `try_lock`.
void note_free_blocks(MemoryNotes& notes) WEFT_UNCHECKED_LOCKS {
  SharedBlocks& shared = shared_blocks();
  for (std::size_t size_class = 0; size_class < BlockCache::classes; ++size_class) {
    shared.depots[size_class].try_for_each([&](const Link& block) {
      notes.skip_block(MemoryRange::of(&block, size_class * BlockCache::step));
    });
  }
  const std::unique_lock held(shared.cache_lock, std::try_to_lock);
  if (held) shared.cache.note_free_blocks(notes);
}

bool free_unneeded_blocks() noexcept {
  for (std::size_t size_class = 0; size_class < BlockCache::classes; ++size_class) {
    const FreeBatch batch = block_depots()[size_class].take_unneeded();
    if (batch.count == 0) continue;
    delete_blocks(size_class, batch);
    return true;
  }
  return false;
}

std::ptrdiff_t block_bytes() noexcept { return bytes_from_malloc; }

std::ptrdiff_t peak_block_bytes() noexcept { return most_bytes_from_malloc; }

std::ptrdiff_t take_peak_block_bytes() noexcept {
  return most_bytes_from_malloc.exchange(block_bytes());
}

void* allocate_block(std::size_t size) {
  if (BlockCache* own = own_blocks(); own && is_pooled(size)) [[likely]] {
    FreeCache& cache = own->for_size(size);
    if (cache.can_take_quickly()) return &cache.take_quickly();
  }
  return allocate_block_slowly(size);
}

void free_block(void* block, std::size_t size) noexcept {
  if (BlockCache* own = own_blocks(); own && is_pooled(size)) [[likely]] {
    FreeCache& cache = own->for_size(size);
    if (cache.can_give_quickly()) return cache.give_quickly(*new (block) Link);
  }
  free_block_slowly(block, size);
}

}  // namespace weft::detail
