#pragma once

// The byte counts that decide when to collect and when to refuse. Thread-safe. Accesses are
// relaxed, `has_doomed` aside, so a reader may see one count a moment before another.

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <cstdint>

namespace weft::gc::detail {

/// By how much `value` is above `base`, or zero.
constexpr std::size_t excess(std::size_t value, std::size_t base) noexcept {
  return value - std::min(value, base);
}

class Budget {
 public:
  struct Terms {
    std::size_t limit;
    std::size_t growth_percent;
    std::size_t min_growth;
  };

  explicit Budget(const Terms& terms) noexcept : terms_(terms) {}

  /// What counts against an allocation, beside the chunks and large objects that are alive.
  enum class Rule : std::uint8_t { nothing_else, external, external_and_doomed };

  /// Counts a chunk or a large object, unless that would pass the limit.
  [[nodiscard]] bool charge(std::size_t bytes, Rule rule) noexcept {
    const std::size_t declared = rule == Rule::nothing_else ? 0 : external();
    const std::size_t excused = rule == Rule::external_and_doomed ? 0 : get(doomed_);
    std::size_t held = get(held_);
    do {
      if (held + bytes + declared > terms_.limit + excused) return false;
    } while (!held_.compare_exchange_weak(held, held + bytes, relaxed));
    return true;
  }
  void refund(std::size_t bytes) noexcept { held_.fetch_sub(bytes, relaxed); }

  /// Objects that only wait for their destructors may be excused: a destructor may need to
  /// allocate.
  void add_doomed(std::size_t bytes) noexcept { doomed_.fetch_add(bytes, relaxed); }
  void remove_doomed(std::size_t bytes) noexcept {
    doomed_.fetch_sub(bytes, std::memory_order_release);
  }
  /// Pairs with `remove_doomed`: after false, what the destructors gave back is seen too.
  bool has_doomed() const noexcept { return doomed_.load(std::memory_order_acquire) != 0; }

  /// Whether `bytes` more would fit under the limit.
  bool has_room(std::size_t bytes) const noexcept {
    return get(held_) + external() + bytes <= terms_.limit + get(doomed_);
  }

  std::size_t external() const noexcept { return get(external_); }
  void add_external(std::size_t bytes) noexcept { external_.fetch_add(bytes, relaxed); }
  void remove_external(std::size_t bytes) noexcept {
    const std::size_t left = external_.fetch_sub(bytes, relaxed) - bytes;
    for (std::atomic<std::size_t>* least : {&external_kept_, &external_live_}) {
      std::size_t was = get(*least);
      while (left < was && !least->compare_exchange_weak(was, left, relaxed)) {
      }
    }
  }

  void add_growth(std::size_t bytes) noexcept { growth_.fetch_add(bytes, relaxed); }

  /// Counts pointers that the next pause must look at again. True if that makes one due.
  bool add_written(std::size_t pointers) noexcept {
    return collects_young() && written_.fetch_add(pointers, relaxed) >= most_written;
  }

  /// Bytes allocated and declared since the last pause.
  std::size_t growth() const noexcept {
    return get(growth_) + excess(external(), get(external_kept_));
  }
  /// What the last *cycle* found alive: a full collection, or the steps that add up to one.
  std::size_t live() const noexcept { return get(live_) + get(external_live_); }
  /// What has become old since.
  std::size_t promoted() const noexcept { return excess(get(old_) + get(external_kept_), live()); }

  /// By how much the heap may grow from one cycle to the next.
  std::size_t allowance() const noexcept {
    return std::max(terms_.min_growth, live() / 100 * terms_.growth_percent);
  }

  /// Makes a pause due after so much growth; zero leaves that to the allowance.
  void set_interval(std::size_t bytes) noexcept { interval_.store(bytes, relaxed); }
  bool collects_young() const noexcept { return get(interval_) != 0; }

  bool is_collection_due() const noexcept {
    const std::size_t interval = get(interval_);
    if (interval == 0) return promoted() + growth() >= allowance();
    return growth() >= interval || get(written_) >= most_written;
  }

  void end_pause(std::size_t old_bytes) noexcept {
    old_.store(old_bytes, relaxed);
    growth_.store(0, relaxed);
    written_.store(0, relaxed);
    external_kept_.store(external(), relaxed);
  }
  /// After `end_pause`.
  void end_cycle(std::size_t live_bytes) noexcept {
    live_.store(live_bytes, relaxed);
    external_live_.store(get(external_kept_), relaxed);
  }

 private:
  static constexpr auto relaxed = std::memory_order_relaxed;
  static constexpr std::size_t most_written = std::size_t{1} << 18;

  static std::size_t get(const std::atomic<std::size_t>& count) noexcept {
    return count.load(relaxed);
  }

  const Terms terms_;
  std::atomic<std::size_t> held_{0};
  std::atomic<std::size_t> doomed_{0};
  std::atomic<std::size_t> growth_{0};
  std::atomic<std::size_t> live_{0};
  std::atomic<std::size_t> external_{0};
  // The least since the last pause, whose garbage gives its share back only afterwards; and since
  // the last cycle.
  std::atomic<std::size_t> external_kept_{0};
  std::atomic<std::size_t> external_live_{0};
  std::atomic<std::size_t> old_{0};
  std::atomic<std::size_t> written_{0};
  std::atomic<std::size_t> interval_{0};
};

}  // namespace weft::gc::detail
