#pragma once

// A heap's address range, and the chunks in it that no thread holds.
//
// Invariants
// - `mutex_` guards the lists, the shared chunks' bitmaps and the tables' growth. Outside a pause,
//   only callers who keep one from beginning come here, so the collector needs no lock.
// - Every chunk with a young object is in `young()`, and every chunk with an old object that has no
//   barrier is in `unbarriered()`.

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <memory>
#include <mutex>
#include <span>
#include <vector>

#include "platform/locked.hpp"
#include "space/budget.hpp"
#include "space/chunk.hpp"
#include "space/pool.hpp"
#include "space/reservation.hpp"

namespace weft::gc::detail {

class Storage;

/// Which cells an allocation needs.
struct CellRequest {
  std::uint32_t space;
  const TypeInfo& type;
  std::uint32_t cell_size;
  Budget::Rule rule;
};

/// Cells of one bitmap word, which count as allocated.
struct Claim {
  Chunk* chunk = nullptr;
  std::size_t word = 0;
  std::uint64_t cells = 0;
};

class ChunkStore {
 public:
  /// Reserves less than `limit` calls for if address space is short. Throws `std::bad_alloc`.
  ChunkStore(Storage& owner, Budget& budget, std::size_t limit);
  ChunkStore(const ChunkStore&) = delete;
  ChunkStore& operator=(const ChunkStore&) = delete;
  ~ChunkStore();

  /// Covers the whole range, so only chunks that have been taken, and the next, may be looked up.
  const ChunkMap& map() const noexcept { return map_; }
  /// Covers the chunks that have ever been taken. During a pause.
  ChunkMap used_map() const noexcept;

  /// A chunk for the caller alone, probably with room; null at the limit.
  Chunk* take(const CellRequest& request);
  /// Takes back a chunk that has no doomed cells.
  void put(Chunk& chunk) noexcept;
  /// Up to `count` cells of a chunk that all threads share until the next pause; none at the limit.
  Claim claim(const CellRequest& request, std::size_t count);
  void put(const Claim& unused) noexcept;
  /// The bytes that are free among the space's live objects.
  std::size_t spare_bytes(std::uint32_t id) noexcept;

  /// Gives empty chunks back to the system, some megabytes at a time. False once at most `kept`
  /// bytes of them are left.
  bool trim_some(std::size_t kept) noexcept;
  void trim(std::size_t kept) noexcept;
  std::size_t committed_bytes() const noexcept {
    return committed_.load(std::memory_order_relaxed);
  }

  // During a pause.

  /// Empties the list of young chunks into `out`, and ends the sharing of chunks.
  void take_young(std::vector<Chunk*>& out) noexcept;
  void note_young(Chunk& chunk) noexcept;
  std::span<Chunk* const> unbarriered() noexcept;
  /// Counts a chunk that has been swept, and lists it by its room unless it is finalizing.
  void refile(Chunk& chunk) noexcept;
  /// To sort the empty chunks: forget them, and then file each, from the highest address down.
  void forget_empty() noexcept;
  void file_empty(Chunk& chunk) noexcept;
  std::span<const std::unique_ptr<Space>> spaces() const noexcept { return spaces_; }

 private:
  struct Ranges;

  Space& space_for(const CellRequest& request) WEFT_REQUIRES(mutex_);
  Chunk* take_for(Space& space, Budget::Rule rule) WEFT_REQUIRES(mutex_);
  Chunk* take_mixed(ChunkList& list, Space& space) noexcept WEFT_REQUIRES(mutex_);
  Chunk* borrow(Space& space, std::uint64_t idle_takes) noexcept WEFT_REQUIRES(mutex_);
  Chunk* take_empty(Space& space, Budget::Rule rule) noexcept WEFT_REQUIRES(mutex_);
  bool add_chunk() noexcept WEFT_REQUIRES(mutex_);
  void file(Chunk& chunk, std::size_t used_cells) noexcept;

  Budget& budget_;
  std::unique_ptr<Ranges> ranges_;
  ChunkMap map_{};

  alignas(weft::detail::cache_line) std::mutex mutex_;
  std::size_t used_ = 0;
  std::uint64_t takes_ WEFT_GUARDED_BY(mutex_) = 0;
  std::vector<std::unique_ptr<Space>> spaces_;
  std::vector<Space*> spaces_by_id_ WEFT_GUARDED_BY(mutex_);
  std::vector<std::unique_ptr<Pool>> pools_ WEFT_GUARDED_BY(mutex_);
  std::vector<Chunk*> young_;
  std::vector<Chunk*> unbarriered_;
  std::deque<Chunk*> empty_
      WEFT_GUARDED_BY(mutex_);  // the lowest or the warmest are at the back, and are used first
  Chunk* discarded_ WEFT_GUARDED_BY(mutex_) = nullptr;
  std::atomic<std::size_t> committed_{0};
};

}  // namespace weft::gc::detail
