#pragma once

// Whether a worker wants idle ones to take its tasks.
//
// That depends on its grain, the time from one weft call to the next. *Coarse* tasks do enough
// between calls to pay for the cache misses of a move, so they are always on offer. *Fine* ones pay
// only if they are independent: if they talk to each other, two cores are slower than one. So a
// thief tries them, and closes the offer if that did not pay.
//
// Waking a thief costs a system call, so a worker that has called one in vain pauses before it
// calls the next. A closed offer opens after the same pause, which grows until a steal pays.
//
// Any thread may read or change an offer. A lost update only makes a call early or late.

#include <weft/core/clock.hpp>

#include <algorithm>
#include <atomic>
#include <cstdint>

namespace weft::detail {

class Offer {
 public:
  static constexpr Duration shortest_pause = std::chrono::microseconds(50);
  static constexpr Duration longest_coarse_pause = std::chrono::microseconds(400);
  static constexpr Duration longest_pause = std::chrono::milliseconds(8);

  /// Whether thieves may take tasks.
  bool is_open() const noexcept { return state() != State::closed; }
  /// Whether a sleeping thief is to be woken for them, too.
  [[gnu::always_inline]] bool is_calling() const noexcept { return state() == State::calling; }
  bool is_coarse() const noexcept { return is_coarse_.load(std::memory_order_relaxed); }
  Duration pause() const noexcept {
    return std::min(pause_.load(std::memory_order_relaxed),
                    is_coarse() ? longest_coarse_pause : longest_pause);
  }

  void called_thief() noexcept { set(State::open); }
  void close() noexcept { set(State::closed); }
  void call_again() noexcept { set(State::calling); }

  void steal_paid() noexcept {
    call_again();
    change(pause_, shortest_pause);
  }
  void end_pause() noexcept {
    call_again();
    change(pause_, std::min(4 * pause(), longest_pause));
  }
  /// For long enough that the worker can finish a short burst, or see the grain of its tasks.
  void close_for_a_while() noexcept {
    close();
    change(pause_, 2 * longest_coarse_pause);
  }
  void set_coarse(bool is_coarse) noexcept {
    if (is_coarse && !this->is_coarse()) call_again();
    change(is_coarse_, is_coarse);
  }

 private:
  enum class State : std::uint8_t { closed, open, calling };

  /// A store would take the cache line from those who read it.
  template <class T>
  static void change(std::atomic<T>& field, T value) noexcept {
    if (field.load(std::memory_order_relaxed) != value) {
      field.store(value, std::memory_order_relaxed);
    }
  }

  [[gnu::always_inline]] State state() const noexcept {
    return state_.load(std::memory_order_relaxed);
  }
  void set(State state) noexcept { change(state_, state); }

  std::atomic<State> state_{State::calling};
  std::atomic<bool> is_coarse_{false};
  std::atomic<Duration> pause_{shortest_pause};
};

}  // namespace weft::detail
