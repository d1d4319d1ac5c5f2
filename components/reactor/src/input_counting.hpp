#pragma once

// A read that fills its buffer does not show whether it has emptied the socket. So where messages
// are read by their exact size, each costs another call that only gives `EAGAIN`. Linux can say
// with each receive whether more is queued. That costs a little, so it is turned on only for a
// socket that has shown the need.

#include <cstdint>

#include "platform/system.hpp"

namespace weft::reactor::detail {

/// For one TCP socket, under the lock of its read side.
class InputCounting {
 public:
  /// Whether a receive should be a `receive_and_count`.
  bool is_on() const noexcept { return state_ == State::on_trial || state_ == State::proven; }
  /// Other layers, such as a BPF program, may take over the receiving and never say anything.
  bool is_proven() const noexcept { return state_ == State::proven; }

  void note_receive(bool filled_buffer, Leftover leftover) noexcept {
    has_filled_buffer_ = filled_buffer;
    if (is_on()) state_ = leftover == Leftover::unknown ? State::on_trial : State::proven;
  }

  void note_empty(int fd) noexcept {
    constexpr std::uint8_t calls_worth_saving = 3;
    if (std::exchange(has_filled_buffer_, false) && state_ == State::off &&
        ++wasted_calls_ == calls_worth_saving) {
      state_ = set_input_counting(fd, true) ? State::on_trial : State::off_for_good;
    }
  }

  /// Before anybody else gets the socket, whose `recvmsg` would see the counts.
  void stop(int fd) noexcept {
    if (is_on()) set_input_counting(fd, false);
    state_ = State::off_for_good;
  }

 private:
  enum class State : std::uint8_t { off, on_trial, proven, off_for_good };

  State state_ = State::off;
  bool has_filled_buffer_ = false;
  std::uint8_t wasted_calls_ = 0;
};

}  // namespace weft::reactor::detail
