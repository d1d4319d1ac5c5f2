#pragma once

// Where the readers of a busy `RwLock` note their holds: a cache line for each thread, or nearly.
//
// Invariants
// - A shard's lock guards it. It admits readers while it is open, and is empty while it is closed.
// - `open` and `close_all` are called under the RwLock's own lock, which guards `open_shards()`. A
//   shard's lock is taken after that one, and never with another shard's.
// - A hold stays in its shard until it ends, or until `close_all` moves it out. None moves in.
// - A reader's last touch is to unlock a shard. A writer locks that shard in `close_all`, so it
//   sees what the reader did, and may destroy everything once it has the RwLock.

#include <weft/channels/detail/reader_set.hpp>
#include <weft/core/detail/thread_state.hpp>
#include <weft/core/spin_lock.hpp>

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <mutex>
#include <thread>
#include <vector>

namespace weft::detail {

class alignas(cache_line) ReaderShards {
 public:
  /// A bit for each shard.
  using Mask = std::uint64_t;

  /// Enough that two running threads seldom share one.
  static std::size_t count_for_this_machine() noexcept;

  /// All closed. `count` is a power of two, up to 64.
  ReaderShards(std::size_t count, int spins) : shards_(count), last_(count - 1), spins_(spins) {}

  /// Notes a hold in the calling thread's shard. False if that is closed.
  bool enter(TaskId reader) {
    Shard* shard = &shards_[own_index()];
    if (!shard->lock.try_lock()) [[unlikely]] {
      shard = &lock_another_shard();
    }
    const std::lock_guard held(shard->lock, std::adopt_lock);
    if (!shard->is_open) return false;
    shard->readers.add(reader);
    return true;
  }
  /// Ends a hold in the calling thread's shard. False if there is none.
  bool leave(TaskId reader) noexcept { return shards_[own_index()].remove(reader); }
  /// The same in any of `candidates`, for a reader that has changed threads.
  bool leave_any(TaskId reader, Mask candidates) noexcept;

  /// Opens the calling thread's shard.
  void open() noexcept;
  /// Moves every hold to `readers`. After `std::bad_alloc` each is still in one place.
  void close_all(ReaderSet& readers);
  Mask open_shards() const noexcept { return open_; }

  /// How long a waiter of the RwLock may spin.
  int spins() const noexcept { return spins_; }

 private:
  static constexpr std::uint32_t most_shards = std::numeric_limits<Mask>::digits;

  struct alignas(cache_line) Shard {
    bool remove(TaskId reader) noexcept {
      const std::lock_guard held(lock);
      return readers.remove(reader);
    }

    SpinLock lock;
    bool is_open = false;
    ReaderSet readers;
  };

  std::size_t own_index() const noexcept { return this_thread().reader_shard & last_; }
  Shard& lock_another_shard() noexcept;

  std::vector<Shard> shards_;
  const std::size_t last_;
  const int spins_;
  Mask open_ = 0;
};

inline std::size_t ReaderShards::count_for_this_machine() noexcept {
  static const std::uint32_t cpus = std::thread::hardware_concurrency();
  return std::bit_ceil(std::clamp(2 * cpus, 2U, most_shards));
}

// Threads that meet move on, until each has a shard to itself.
[[gnu::noinline]] inline ReaderShards::Shard& ReaderShards::lock_another_shard() noexcept {
  ThreadState& thread = this_thread();
  thread.reader_shard = static_cast<std::uint8_t>(thread.next_random(most_shards));
  Shard& shard = shards_[own_index()];
  shard.lock.lock();
  return shard;
}

inline bool ReaderShards::leave_any(TaskId reader, Mask candidates) noexcept {
  for (; candidates != 0; candidates &= candidates - 1) {
    if (shards_[static_cast<std::size_t>(std::countr_zero(candidates))].remove(reader)) return true;
  }
  return false;
}

inline void ReaderShards::open() noexcept {
  const std::size_t index = own_index();
  open_ |= Mask{1} << index;
  const std::lock_guard held(shards_[index].lock);
  shards_[index].is_open = true;
}

inline void ReaderShards::close_all(ReaderSet& readers) {
  for (; open_ != 0; open_ &= open_ - 1) {
    Shard& shard = shards_[static_cast<std::size_t>(std::countr_zero(open_))];
    const std::lock_guard held(shard.lock);
    shard.readers.move_to(readers);
    shard.is_open = false;
  }
}

}  // namespace weft::detail
