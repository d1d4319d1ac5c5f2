#pragma once

// The byte counts that decide when to collect and when to refuse. Thread-safe. Accesses are
// relaxed, `has_doomed` aside, so a reader may see one count a moment before another.

#include <algorithm>
#include <atomic>
#include <cstddef>

#include "settings.hpp"

namespace weft::gc::detail {

class Budget {
 public:
  explicit Budget(const Settings& settings) noexcept : settings_(settings) {}

  /// Whether external memory counts against an allocation.
  enum class External : bool { excused, counted };

  /// Counts a chunk or a large object, unless that would pass the limit.
  [[nodiscard]] bool charge(std::size_t bytes, External rule) noexcept {
    const std::size_t declared = rule == External::counted ? external() : 0;
    std::size_t held = get(held_);
    do {
      if (held + bytes + declared > settings_.limit + get(doomed_)) return false;
    } while (!held_.compare_exchange_weak(held, held + bytes, relaxed));
    return true;
  }
  void refund(std::size_t bytes) noexcept { held_.fetch_sub(bytes, relaxed); }

  /// Objects that only wait for their destructors do not count: a destructor may need to allocate.
  void add_doomed(std::size_t bytes) noexcept { doomed_.fetch_add(bytes, relaxed); }
  void remove_doomed(std::size_t bytes) noexcept {
    doomed_.fetch_sub(bytes, std::memory_order_release);
  }
  /// Pairs with `remove_doomed`: after false, what the destructors gave back is seen too.
  bool has_doomed() const noexcept { return doomed_.load(std::memory_order_acquire) != 0; }

  /// Whether `bytes` more would fit under the limit.
  bool has_room(std::size_t bytes) const noexcept {
    return get(held_) + external() + bytes <= settings_.limit + get(doomed_);
  }

  std::size_t external() const noexcept { return get(external_); }
  void add_external(std::size_t bytes) noexcept { external_.fetch_add(bytes, relaxed); }
  void remove_external(std::size_t bytes) noexcept {
    const std::size_t left = external_.fetch_sub(bytes, relaxed) - bytes;
    std::size_t kept = get(external_kept_);
    while (left < kept && !external_kept_.compare_exchange_weak(kept, left, relaxed)) {
    }
  }

  void add_growth(std::size_t bytes) noexcept { growth_.fetch_add(bytes, relaxed); }

  /// Bytes allocated and declared since the last collection.
  std::size_t growth() const noexcept {
    const std::size_t declared = external();
    return get(growth_) + declared - std::min(declared, get(external_kept_));
  }

  /// The growth that calls for the next collection.
  std::size_t allowance() const noexcept {
    const std::size_t live = get(live_) + get(external_kept_);
    return std::max(settings_.min_growth, live / 100 * settings_.growth_percent);
  }

  bool is_collection_due() const noexcept { return growth() >= allowance(); }

  void begin_cycle(std::size_t live_bytes) noexcept {
    live_.store(live_bytes, relaxed);
    growth_.store(0, relaxed);
    external_kept_.store(external(), relaxed);
  }

 private:
  static constexpr auto relaxed = std::memory_order_relaxed;
  static std::size_t get(const std::atomic<std::size_t>& count) noexcept {
    return count.load(relaxed);
  }

  const Settings& settings_;
  std::atomic<std::size_t> held_{0};
  std::atomic<std::size_t> doomed_{0};
  std::atomic<std::size_t> growth_{0};
  std::atomic<std::size_t> live_{0};
  std::atomic<std::size_t> external_{0};
  // The least since the last collection, whose garbage gives its share back only afterwards.
  std::atomic<std::size_t> external_kept_{0};
};

}  // namespace weft::gc::detail
