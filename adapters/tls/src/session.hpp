#pragma once

// Joins an `Engine` to its transport, for any number of operations at once.
//
// `mutex_` guards the engine and the fields here. It is never held in a transport's read or write,
// so the two directions make their system calls side by side. Each direction has one user at a
// time:
//
// - The receiver. An operation is that while it tries the transport, and while it is enlisted with
//   it. So one that loses a select between the two holds nothing. What it receives goes into the
//   engine, and belongs to no operation.
// - The sender, who stays that until the engine has no output. An operation may wait as the sender
//   only if it is alone in its wait, since only then does it learn of the wait's end. Output that
//   an operation has to leave behind goes to a background sender, so it never waits for a next
//   call.
//
// Whoever needs a direction that is taken waits in `waiters_`, and is woken when it is let go. So a
// ticket is in one place only. All wakes are `retry`, and an operation takes effect only in a try.

#include <weft/scheduler/co.hpp>
#include <weft/tls/transport.hpp>

#include <functional>
#include <mutex>

#include "engine.hpp"

namespace weft::tls::detail {

class Session : public std::enable_shared_from_this<Session> {
 public:
  Session(Transport transport, Owned<SSL> ssl, std::shared_ptr<const void> context,
          std::error_code refusal)
      : input_(std::move(transport.input_)),
        output_(std::move(transport.output_)),
        engine_(std::move(ssl), std::move(context), refusal) {}

  // The wait protocol, on behalf of `op`.
  bool try_complete(StreamOperation& op);
  bool enlist(StreamOperation& op, Ticket ticket) noexcept;
  void withdraw(StreamOperation& op) noexcept;
  TimePoint retry_at(const StreamOperation& op) noexcept;
  WaitTarget describe(const StreamOperation& op) const;
  /// Its wait is over, so it gives up any direction that it has.
  void leave(StreamOperation& op);

  /// Calls `action` with the engine, unless that is closed.
  template <class Action>
  std::invoke_result_t<Action, Engine&> with_engine(Action action) {
    const std::lock_guard held(mutex_);
    if (engine_.is_closed()) return std::unexpected(Errc::closed);
    return std::invoke(action, engine_);
  }

  void close() noexcept;

 private:
  class Held;
  class Drain;

  Need attempt(StreamOperation& op);
  /// Sends any output, or else receives if `op` needs that. False if `op` has to wait.
  bool serve(Held& held, StreamOperation& op);
  /// False if the transport has nothing yet.
  bool receive(Held& held, StreamOperation& op);
  /// For the sender. True if it has stopped being that; false if the transport is full.
  bool send(Held& held, bool alone);
  void release_output(Held& held) noexcept;
  std::uint64_t changes_to(Need need) const noexcept {
    return need == Need::input ? input_changes_ : output_changes_;
  }

  /// For the sender, who hands over, with the mutex free. A task needs a scheduler that goes on.
  void send_in_background(bool may_use_task) noexcept;
  static Co<> drain_as_task(std::shared_ptr<Session> session);

  const std::unique_ptr<Link<io::MutableBytes>> input_;
  const std::unique_ptr<Link<io::Bytes>> output_;

  std::mutex mutex_;
  Engine engine_;
  WaitList waiters_;
  // They tell `enlist` that a try would go differently now.
  std::uint64_t input_changes_ = 0;
  std::uint64_t output_changes_ = 0;
  bool has_receiver_ = false;
  bool has_sender_ = false;
};

}  // namespace weft::tls::detail
