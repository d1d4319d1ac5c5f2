#pragma once

#include <weft/core/clock.hpp>

#include <array>
#include <cstddef>
#include <cstdint>

namespace weft::timers {

/// A hierarchical timing wheel, with no thread, clock or lock of its own. It never allocates.
///
/// Time passes in ticks of `resolution`, counted from `start`. An entry expires at the first tick
/// that is not before its deadline. Entries expire in order of tick, then of insertion; one whose
/// tick the wheel has already passed counts as due at the wheel's present tick.
///
/// For one thread at a time.
class Wheel {
  struct Link {
    Link* next = nullptr;
    Link* previous = nullptr;
  };

 public:
  /// A place in a wheel. Derive from it. While pending it must stay alive.
  class Entry : Link {
   public:
    Entry() = default;
    Entry(const Entry&) = delete;
    Entry& operator=(const Entry&) = delete;

    bool is_pending() const noexcept { return next != nullptr; }

   private:
    friend Wheel;
    std::uint64_t tick_ = 0;
  };

  /// Throws `std::invalid_argument` unless `resolution` is positive.
  explicit Wheel(TimePoint start = {}, Duration resolution = std::chrono::milliseconds(1));
  Wheel(const Wheel&) = delete;
  Wheel& operator=(const Wheel&) = delete;
  /// Entries that are still pending are not touched, and cannot be used again.
  ~Wheel() = default;

  /// O(1). An entry that is already pending, which must be in this wheel, is moved.
  void insert(Entry& entry, TimePoint deadline) noexcept;
  /// O(1). False if the entry was not pending; if it is, it must be in this wheel.
  bool cancel(Entry& entry) noexcept;

  /// Removes and returns the next entry that has expired by `now`, or null. Time in which nothing
  /// expires costs nothing. Between calls, entries may be inserted and cancelled freely.
  [[nodiscard]] Entry* pop_expired(TimePoint now) noexcept;
  /// Removes and returns some entry, expired or not; null if there is none.
  [[nodiscard]] Entry* pop_any() noexcept;

  /// Exactly when the next entry expires, or `never`. O(1), except that after the earliest entry
  /// of a slot was cancelled it looks through that slot once.
  TimePoint next_deadline() noexcept;
  /// Always O(1): `next_deadline`, or the time of an earlier entry that was cancelled. A
  /// `pop_expired` at that time moves it on.
  TimePoint next_deadline_bound() const noexcept;

  std::size_t size() const noexcept { return size_; }
  bool empty() const noexcept { return size_ == 0; }
  Duration resolution() const noexcept { return Duration(resolution_); }

 private:
  using Tick = std::uint64_t;
  static constexpr unsigned bits_per_level = 6;
  static constexpr unsigned slots_per_level = 1U << bits_per_level;
  static constexpr unsigned levels = (64 + bits_per_level - 1) / bits_per_level;

  struct Slot {
    Link ring;
    Tick earliest;
  };

  struct Position {
    unsigned level;
    unsigned digit;
    std::uint64_t bit() const noexcept { return std::uint64_t{1} << digit; }
  };

  std::uint64_t since_start(TimePoint time) const noexcept;
  TimePoint time_of(Tick tick) const noexcept;
  Position position_of(Tick tick) const noexcept;
  Position first_occupied() const noexcept;
  void link(Entry& entry) noexcept;
  void vacate(Position at) noexcept;
  void cascade(Position at) noexcept;

  TimePoint start_;
  std::uint64_t resolution_;
  Tick now_ = 0;
  std::size_t size_ = 0;
  std::array<std::uint64_t, levels> occupied_{};
  std::array<std::uint64_t, levels> inexact_{};
  std::array<std::array<Slot, slots_per_level>, levels> slots_;
};

}  // namespace weft::timers
