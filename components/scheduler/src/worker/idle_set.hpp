#pragma once

// Which workers are asleep, and both halves of going to sleep and waking.
//
// Work for one worker (its inbox, a timer): the sender publishes it, then `notify`. The worker
// marks itself asleep, and blocks only if it has not been notified. Both change the worker's word,
// so either the sender sees it asleep and signals it, or the worker sees the mark and the work.
//
// Work for any worker (a shared queue): the sender publishes it, fences in `notify_any`, and
// looks for a sleeper. A worker fences after marking itself, and looks at the queue once more. One
// of the two sees the other. A worker that wakes and leaves such work in the queue wakes the next.
//
// Work in a running worker's own queue needs neither, as that worker will get to it. `recruit` asks
// for help without a fence, and may miss a worker that is just falling asleep; the next push, or
// the monitor, asks again.
//
// The monitor sets `monitor_rests_` and then counts the sleepers; a waking worker lowers that count
// and then reads the flag. All four are sequentially consistent, so no worker runs unwatched.

#include <weft/core/detail/atomic.hpp>

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>

namespace weft::detail {

class IdleSet {
 public:
  explicit IdleSet(std::size_t workers) : count_(workers), slots_(new Slot[workers]) {}

  /// Calls `block`, which returns at the latest on a signal, unless the worker has been notified or
  /// `has_work`. Returns whether the worker counts as searching now; a recruited one does.
  [[nodiscard]] bool sleep(std::size_t worker, bool is_searching, auto has_work, auto block,
                           auto wake_monitor) noexcept {
    Atomic<std::uint32_t>& word = slots_[worker].word;
    sleepers_.fetch_add(1, std::memory_order_relaxed);
    const bool was_notified = (word.exchange(asleep, std::memory_order_acq_rel) & notified) != 0;
    fence(std::memory_order_seq_cst);  // against the sender's
    if (!was_notified && !has_work()) block();

    const bool is_recruited = (word.exchange(0, std::memory_order_acq_rel) & recruited) != 0;
    sleepers_.fetch_sub(1, std::memory_order_seq_cst);
    if (monitor_rests_.load() && monitor_rests_.exchange(false)) wake_monitor();
    if (is_recruited && is_searching) end_search();  // It was counted twice.
    return is_recruited || is_searching;
  }

  /// For the monitor: calls `block`, which returns at the latest on a `wake_monitor`, if every
  /// worker is asleep.
  void rest_while_all_sleep(auto block) noexcept {
    if (sleepers() != count_) return;
    monitor_rests_.store(true);
    if (sleepers() == count_) block();
    monitor_rests_.store(false);
  }

  /// True if the caller must signal the worker.
  [[nodiscard]] bool notify(std::size_t worker) noexcept {
    return slots_[worker].word.fetch_or(notified, std::memory_order_acq_rel) == asleep;
  }

  /// The worker that the caller must signal, if one was asleep.
  [[nodiscard]] std::optional<std::size_t> notify_any() noexcept {
    fence(std::memory_order_seq_cst);  // against the sleeper's
    if (sleepers_.load(std::memory_order_relaxed) == 0) return std::nullopt;
    return mark_a_sleeper(notified);
  }

  /// One searcher at a time is enough: when it finds work it recruits the next.
  [[gnu::always_inline]] bool needs_searcher() const noexcept {
    return searchers_.load(std::memory_order_relaxed) == 0 &&
           sleepers_.load(std::memory_order_relaxed) != 0;
  }

  /// The worker that the caller must signal, now counted as searching.
  [[nodiscard]] std::optional<std::size_t> recruit() noexcept {
    std::uint32_t none = 0;
    if (!searchers_.compare_exchange_strong(none, 1, std::memory_order_relaxed,
                                            std::memory_order_relaxed)) {
      return std::nullopt;
    }
    const auto worker = mark_a_sleeper(notified | recruited);
    if (!worker) end_search();
    return worker;
  }

  void begin_search() noexcept { searchers_.fetch_add(1, std::memory_order_relaxed); }
  void end_search() noexcept { searchers_.fetch_sub(1, std::memory_order_relaxed); }

  std::uint32_t searchers() const noexcept { return searchers_.load(std::memory_order_relaxed); }
  std::uint32_t sleepers() const noexcept { return sleepers_.load(std::memory_order_seq_cst); }
  bool is_asleep(std::size_t worker) const noexcept {
    return (slots_[worker].word.load(std::memory_order_relaxed) & asleep) != 0;
  }

 private:
  static constexpr std::uint32_t asleep = 1;
  static constexpr std::uint32_t notified = 2;
  static constexpr std::uint32_t recruited = 4;

  struct alignas(cache_line) Slot {
    Atomic<std::uint32_t> word{0};
  };

  std::optional<std::size_t> mark_a_sleeper(std::uint32_t marks) noexcept {
    for (std::size_t worker = 0; worker < count_; ++worker) {
      Atomic<std::uint32_t>& word = slots_[worker].word;
      std::uint32_t seen = word.load(std::memory_order_relaxed);
      if (seen == asleep &&
          word.compare_exchange_strong(seen, asleep | marks, std::memory_order_acq_rel,
                                       std::memory_order_relaxed)) {
        return worker;
      }
    }
    return std::nullopt;
  }

  std::size_t count_;
  std::unique_ptr<Slot[]> slots_;
  Atomic<std::uint32_t> sleepers_{0};
  Atomic<std::uint32_t> searchers_{0};
  Atomic<bool> monitor_rests_{false};
};

}  // namespace weft::detail
