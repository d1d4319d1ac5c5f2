#include "session.hpp"

#include <weft/core/wait.hpp>
#include <weft/scheduler/spawn.hpp>
#include <weft/scheduler/this_task.hpp>

#include <thread>

namespace weft::tls::detail {

/// The mutex, and the waiters to wake once it is free.
class Session::Held {
 public:
  explicit Held(Session& session) : woken_(std::in_place), lock_(session.mutex_) {}

  void wake_later(WaitList& waiters) noexcept { woken_->claim_all(waiters, Outcome::retry); }

  void unlock() {
    lock_.unlock();
    woken_.emplace();
  }

  void lock() { lock_.lock(); }

  auto without_lock(auto action) {
    unlock();
    auto result = action();
    lock();
    return result;
  }

 private:
  std::optional<WakeList> woken_;
  std::unique_lock<std::mutex> lock_;
};

/// The background sender's wait.
class Session::Drain final : public Operation {
 public:
  explicit Drain(Session& session) noexcept : session_(session) {}

  bool try_complete() override {
    Held held(session_);
    return session_.send(held, false);
  }
  bool enlist(Ticket ticket) noexcept override { return write().enlist(ticket); }
  void withdraw() noexcept override { write().withdraw(); }
  TimePoint retry_at() const noexcept override { return write().retry_at(); }
  WaitTarget describe() const override { return write().describe(); }
  static Result<void> take(Outcome outcome) noexcept { return to_result(outcome); }

 private:
  Operation& write() const noexcept { return *session_.output_->pending(); }

  Session& session_;
};

void Session::release_output(Held& held) noexcept {
  has_sender_ = false;
  ++output_changes_;
  held.wake_later(waiters_);
}

Need Session::attempt(StreamOperation& op) {
  if (engine_.is_closed()) return op.fail(Errc::closed);
  const std::optional<Result<void>> established = engine_.handshake();
  if (!established) return Need::input;
  return *established ? op.attempt(engine_) : op.fail(established->error());
}

bool Session::try_complete(StreamOperation& op) {
  Held held(*this);
  if (op.is_receiver_ && !receive(held, op)) return false;
  if (op.is_sender_ && !send(held, true)) return false;
  op.is_sender_ = false;
  constexpr int most_rounds = 32;  // about a millisecond's work
  for (int round = 1;; ++round) {
    op.need_ = attempt(op);
    op.changes_seen_ = changes_to(op.need_);
    if (!serve(held, op)) return false;
    if (op.need_ == Need::nothing) return true;
    // A write that has taken its data must not stop here, where it could lose a select.
    if (round >= most_rounds && op.need_ != Need::one_offer) break;
  }
  op.need_ = Need::a_new_step;
  return false;
}

bool Session::serve(Held& held, StreamOperation& op) {
  if (!engine_.has_output() || has_sender_ || engine_.is_closed()) {
    if (op.need_ == Need::input) return !has_receiver_ && receive(held, op);
    return op.need_ != Need::output;
  }
  has_sender_ = op.is_sender_ = true;
  const bool may_wait = op.is_alone_ && op.need_ == Need::output;
  const bool has_sent_all = send(held, may_wait);
  if (!has_sent_all && may_wait) return false;
  op.is_sender_ = false;
  if (!has_sent_all) {
    held.unlock();
    send_in_background(true);
    held.lock();
  }
  return true;
}

bool Session::receive(Held& held, StreamOperation& op) {
  // The transport's read may hold bytes already if `op` was enlisted with it. Otherwise it is the
  // leftover of an earlier try, perhaps by another kind of wait.
  const bool was_enlisted = std::exchange(op.is_receiver_, true);
  has_receiver_ = true;
  const io::MutableBytes room = engine_.room_for_input();
  const auto count = held.without_lock([&] {
    if (!was_enlisted && !std::exchange(op.has_declined_, false)) input_->abandon();
    return input_->attempt(room, op.is_alone_);
  });
  has_receiver_ = op.is_receiver_ = false;
  held.wake_later(waiters_);
  if (!count) return false;
  engine_.note_received(*count);
  ++input_changes_;
  return true;
}

bool Session::send(Held& held, bool alone) {
  // A pending write may have been made already, and is asked even after a close.
  while (engine_.has_output() && (!engine_.is_closed() || output_->pending())) {
    const io::Bytes data = engine_.next_output();
    const auto count = held.without_lock([&] { return output_->attempt(data, alone); });
    if (!count) return false;
    engine_.note_sent(*count);
  }
  release_output(held);
  return true;
}

bool Session::enlist(StreamOperation& op, Ticket ticket) noexcept {
  if (op.is_sender_) return output_->pending()->enlist(ticket);
  if (op.need_ == Need::a_new_step) return false;
  const std::lock_guard held(mutex_);
  if (op.changes_seen_ != changes_to(op.need_)) return false;
  if (op.need_ == Need::output || has_receiver_) {
    waiters_.push_back(op.node_, ticket);
    return true;
  }
  Operation* read = input_->pending();
  if (!read) return false;
  // A read that declines may have an error to give, so the next try keeps it.
  op.has_declined_ = !read->enlist(ticket);
  return has_receiver_ = op.is_receiver_ = !op.has_declined_;
}

void Session::withdraw(StreamOperation& op) noexcept {
  if (op.is_sender_) return output_->pending()->withdraw();
  if (op.is_receiver_) input_->pending()->withdraw();
  Held held(*this);
  waiters_.remove(op.node_);
  if (!std::exchange(op.is_receiver_, false)) return;
  has_receiver_ = false;
  held.wake_later(waiters_);
}

TimePoint Session::retry_at(const StreamOperation& op) noexcept {
  if (op.is_sender_) return output_->pending()->retry_at();
  if (op.need_ != Need::input) return never;
  const std::lock_guard held(mutex_);
  const Operation* read = has_receiver_ ? nullptr : input_->pending();
  return read ? read->retry_at() : never;
}

WaitTarget Session::describe(const StreamOperation& op) const {
  std::string name = std::string("TLS ") + op.verb_;
  if (op.is_sender_) name += ": " + output_->pending()->describe().name;
  if (op.is_receiver_) name += ": " + input_->pending()->describe().name;
  return {WaitKind::io, this, std::move(name)};
}

void Session::leave(StreamOperation& op) {
  if (std::exchange(op.is_receiver_, false)) {  // Its transport has thrown.
    Held held(*this);
    has_receiver_ = false;
    held.wake_later(waiters_);
  }
  if (!std::exchange(op.is_sender_, false)) return;
  const std::size_t count = output_->abandon();
  Held held(*this);
  engine_.note_sent(count);
  held.unlock();
  send_in_background(true);
}

void Session::send_in_background(bool may_use_task) noexcept {
  try {
    if (may_use_task && current_worker()) {
      weft::spawn("TLS output", drain_as_task(shared_from_this())).detach();
    } else {
      std::thread([session = shared_from_this()] { (void)weft::wait(Drain(*session)); }).detach();
    }
  } catch (const std::exception&) {
    output_->abandon();
    Held held(*this);
    engine_.note_sent(std::unexpected(std::error_code(ENOMEM, std::system_category())));
    release_output(held);
  }
}

Co<> Session::drain_as_task(std::shared_ptr<Session> session) {
  Drain drain(*session);
  // Only a scheduler that is stopping cancels this, and the stream may outlive that.
  if (!co_await drain) session->send_in_background(false);
}

void Session::close() noexcept {
  Held held(*this);
  if (engine_.is_closed()) return;
  engine_.close();
  ++input_changes_;
  ++output_changes_;
  held.wake_later(waiters_);
  held.unlock();
  input_->close();
  output_->close();
}

StreamOperation::~StreamOperation() {
  if (session_) session_->leave(*this);
}

bool StreamOperation::try_alone() {
  note_alone();
  return try_complete();
}

bool StreamOperation::try_complete() {
  if (!session_) return fail(Errc::closed) == Need::nothing;
  if (std::exchange(must_give_way_, false)) {
    const Shield the_wait_sees_interruptions;
    (void)cooperate();
  }
  return session_->try_complete(*this);
}

bool StreamOperation::enlist(Ticket ticket) noexcept {
  // Not in the try itself, since a `try_select` must not give way.
  must_give_way_ = need_ == Need::a_new_step;
  return session_->enlist(*this, ticket);
}

void StreamOperation::withdraw() noexcept { session_->withdraw(*this); }

TimePoint StreamOperation::retry_at() const noexcept { return session_->retry_at(*this); }

WaitTarget StreamOperation::describe() const { return session_->describe(*this); }

Need StreamOperation::succeed(std::size_t count) noexcept {
  result_ = count;
  return Need::nothing;
}

Need StreamOperation::fail(std::error_code error) noexcept {
  result_ = std::unexpected(error);
  return Need::nothing;
}

Result<std::size_t> StreamOperation::finish(Outcome outcome) {
  is_alone_ = false;
  if (session_) session_->leave(*this);
  if (outcome != Outcome::ready) return std::unexpected(to_error(outcome));
  return result_;
}

Result<void> StreamOperation::finish_without_count(Outcome outcome) {
  const Result<std::size_t> result = finish(outcome);
  if (!result) return std::unexpected(result.error());
  return {};
}

}  // namespace weft::tls::detail
