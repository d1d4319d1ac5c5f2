#pragma once

// An operation that repeats a system call would keep its worker for as long as the peer keeps up.
// So each try does one bounded step. If work is left it fails and declines to enlist, and the wait
// goes round, which is where it sees a cancellation, a deadline and its other arms.

#include <weft/core/detail/turn.hpp>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <utility>

namespace weft::reactor::detail {

/// What one step may still do. Calls count as well as bytes, as a peer may send a byte at a time.
class StepBudget {
 public:
  bool is_spent() const noexcept { return calls_ == 0 || bytes_ == 0; }
  std::size_t bytes_left() const noexcept { return bytes_; }

  /// Counts a system call that moved `bytes`.
  void spend(std::size_t bytes) noexcept {
    --calls_;
    bytes_ -= std::min(bytes, bytes_);
  }

 private:
  std::size_t bytes_ = std::size_t{1} << 20;
  int calls_ = 128;
};

/// The time between two steps of an operation.
class StepPause {
 public:
  /// The try has spent its budget, and has more to do.
  void begin() noexcept { state_ = State::begun; }
  bool has_begun() const noexcept { return state_ != State::none; }

  /// For `enlist`, which must return false if this is true.
  bool declines_to_enlist() noexcept {
    if (!has_begun()) return false;
    state_ = State::in_a_wait;
    return true;
  }

  /// Starts each try. Other tasks may run, so no lock may be held.
  void end() noexcept {
    if (has_begun() && std::exchange(state_, State::none) == State::in_a_wait) [[unlikely]] {
      weft::detail::check_in_and_give_way();
    }
  }

 private:
  // A `try_select` never enlists, and so does not give way.
  enum class State : std::uint8_t { none, begun, in_a_wait };

  State state_ = State::none;
};

}  // namespace weft::reactor::detail
