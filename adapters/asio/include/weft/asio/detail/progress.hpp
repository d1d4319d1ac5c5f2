#pragma once

// How far one Asio operation has come. The waiter starts and cancels it. Asio's side writes the
// outcome and then calls `end`, after which only the waiter touches that.

#include <weft/channels/event.hpp>

#include <exception>

namespace weft::asio::detail {

class Progress {
 public:
  virtual ~Progress() = default;

  // For the waiter.
  void start_once();
  bool has_started() const noexcept { return has_started_; }
  /// Returns once Asio is done with the operation's buffers, whatever interrupts the caller.
  void cancel_and_wait();
  /// Rethrows what the start threw.
  void note_taken();
  Event::Wait async_wait() noexcept { return ended_.async_wait(); }

  bool has_ended() const noexcept { return ended_.is_set(); }
  void end() noexcept { ended_.set(); }

 protected:
  virtual void post_start() = 0;
  virtual void post_cancel() = 0;

  std::exception_ptr thrown_;

 private:
  Event ended_{"Asio operation"};
  bool has_started_ = false;
  bool is_taken_ = false;
};

}  // namespace weft::asio::detail
