#pragma once

// Gives back what a burst of tasks leaves in the pools that all schedulers share: free records,
// free blocks, and the free memory that malloc holds on to. Whatever has lain unused for a whole
// period goes, so a steady load keeps what it needs.

#include <weft/core/clock.hpp>
#include <weft/core/detail/locked.hpp>
#include <weft/core/detail/parker.hpp>

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <mutex>
#include <vector>

namespace weft::detail {

/// Thread-safe.
class Reclaimer {
 public:
  static constexpr Duration period = std::chrono::milliseconds(500);

  static Reclaimer& instance();

  /// Every scheduler calls it, so it does nothing if the period has only just begun.
  void end_period(TimePoint now) noexcept;
  /// A small part of the work that `end_period` found. False if there is none.
  bool reclaim_some() noexcept;
  /// Whether another period might find any.
  bool has_surplus() noexcept;

  /// True, once, if so much has been freed that the caller should `trim_malloc`.
  bool claim_malloc_trim() noexcept;
  /// May take a tenth of a second.
  void trim_malloc() noexcept;

  /// For when no period will follow: if there has been a burst, does all of the above at once.
  void reclaim_burst() noexcept;

  // Plain threads free records too, by joining, and no worker notices.

  void note_frees_from_outside() noexcept;
  /// Rises when that has left a surplus. The watchers are then unparked.
  std::uint64_t calls_from_outside() const noexcept { return calls_from_outside_; }
  void add_watcher(Parker& watcher);
  void remove_watcher(Parker& watcher) noexcept;

 private:
  Reclaimer() = default;
  void forget_shed() noexcept WEFT_REQUIRES(mutex_);

  std::mutex mutex_;
  TimePoint period_began_ WEFT_GUARDED_BY(mutex_){};
  TimePoint next_malloc_trim_ WEFT_GUARDED_BY(mutex_){};
  std::ptrdiff_t most_block_bytes_ WEFT_GUARDED_BY(mutex_) = 0;  // since malloc was last trimmed
  std::ptrdiff_t block_bytes_shed_ WEFT_GUARDED_BY(mutex_) =
      0;  // how far the last period stayed below that

  std::vector<Parker*> watchers_ WEFT_GUARDED_BY(mutex_);
  std::atomic<std::uint64_t> calls_from_outside_{0};
};

}  // namespace weft::detail
