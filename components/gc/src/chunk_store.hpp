#pragma once

// A heap's address range, and the chunks in it that no thread holds.
//
// `mutex_` guards the lists and the tables' growth. Outside a pause, only callers who keep one from
// beginning (they run, or hold a `PauseGuard`) come here, so the collector needs no lock.

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <memory>
#include <mutex>
#include <span>
#include <vector>

#include "budget.hpp"
#include "chunk.hpp"
#include "reservation.hpp"

namespace weft::gc::detail {

class Collector;

class ChunkStore {
 public:
  /// Reserves less than `limit` calls for if address space is short. Throws `std::bad_alloc`.
  ChunkStore(Collector& owner, Budget& budget, std::size_t limit);
  ChunkStore(const ChunkStore&) = delete;
  ChunkStore& operator=(const ChunkStore&) = delete;
  ~ChunkStore();

  /// Covers the whole range, so only chunks that have been taken may be looked up in it.
  const ChunkMap& map() const noexcept { return map_; }
  /// Covers the chunks that have ever been taken. During a pause.
  ChunkMap used_map() const noexcept;

  /// A chunk of the space numbered `id`, probably with room; null at the limit.
  Chunk* take(std::uint32_t id, const TypeInfo& type, std::uint32_t cell_size,
              Budget::External rule);
  /// Takes back a chunk that has no doomed cells.
  void put(Chunk& chunk) noexcept;
  /// The bytes that the last sweep left free among the space's live objects.
  std::size_t spare_bytes(std::uint32_t id) noexcept;

  /// Gives empty chunks back to the system until at most `bytes` of them are left.
  void trim(std::size_t bytes) noexcept;
  std::size_t committed_bytes() const noexcept {
    return committed_.load(std::memory_order_relaxed);
  }

  // During a pause: forget every list, then `file` each chunk, from the highest address down.
  void clear_lists() noexcept;
  void file(Chunk& chunk, std::size_t used_cells) noexcept;
  void file_empty(Chunk& chunk) noexcept;
  /// Some are null.
  std::span<const std::unique_ptr<Space>> spaces() const noexcept { return spaces_; }

 private:
  struct Ranges;

  Chunk* take_empty() noexcept;
  bool add_chunk() noexcept;

  Budget& budget_;
  std::unique_ptr<Ranges> ranges_;
  ChunkMap map_{};

  alignas(weft::detail::cache_line) std::mutex mutex_;
  std::size_t used_ = 0;
  std::vector<std::unique_ptr<Space>> spaces_;
  std::deque<Chunk*> empty_;  // the lowest are at the back, and are used first
  Chunk* discarded_ = nullptr;
  std::atomic<std::size_t> committed_{0};
};

}  // namespace weft::gc::detail
