#pragma once

#include <weft/channels/detail/ordered_state.hpp>
#include <weft/channels/send_error.hpp>

#include <functional>

namespace weft::detail {

template <class Handle>
using JoinResultOf = decltype(std::declval<Handle&>().join());

template <class Handle, class Start>
class [[nodiscard]] SubmitOperation final : public SlotWait<OrderedState<Handle>, Side::sender> {
 public:
  SubmitOperation(OrderedState<Handle>& state, Start start)
      : SubmitOperation::SlotWait(state), start_(std::move(start)) {}

  Result<void> take(Outcome outcome) {
    if (const std::error_code code = this->failure(outcome)) return std::unexpected(code);
    typename OrderedState<Handle>::Tasks one;
    try {
      one.push_back(joinable(std::invoke(start_)));
    } catch (...) {
      this->channel().settle(one);
      throw;
    }
    if (this->channel().settle(one)) return {};
    (void)one.front().cancel();
    return std::unexpected(make_error_code(Errc::closed));
  }

 private:
  Start start_;
};

template <class Handle>
class [[nodiscard]] SendTaskOperation final : public SlotWait<OrderedState<Handle>, Side::sender> {
 public:
  SendTaskOperation(OrderedState<Handle>& state, Handle task) : SendTaskOperation::SlotWait(state) {
    one_.push_back(joinable(std::move(task)));
  }
  SendTaskOperation(SendTaskOperation&&) noexcept = default;
  ~SendTaskOperation() {
    if (!one_.empty()) (void)one_.front().cancel();
  }

  bool try_complete() override {
    if (one_.empty()) throw_spent_send();
    return SendTaskOperation::SlotWait::try_complete();
  }

  SendResult<JoinResultOf<Handle>> take(Outcome outcome) {
    if (one_.empty()) throw_spent_send();
    std::error_code code = this->failure(outcome);
    if (!code) {
      if (this->channel().settle(one_)) return {};
      code = Errc::closed;
    }
    auto joined = std::exchange(one_, {}).front().join();
    return hand_back(code, joined);
  }

 private:
  typename OrderedState<Handle>::Tasks one_;
};

/// Waits in the channel while it is empty, and otherwise for its oldest task.
template <class Handle>
class [[nodiscard]] ReceiveResultOperation final
    : public ChannelWait<OrderedState<Handle>, Side::receiver> {
 public:
  explicit ReceiveResultOperation(OrderedState<Handle>& state) noexcept
      : ReceiveResultOperation::ChannelWait(state) {}

  bool try_complete() override {
    auto& state = this->channel();
    const std::lock_guard held(state.lock);
    leave();
    if (state.enlisted_receive || std::exchange(met_rival_, false)) throw_second_receive();
    Handle* oldest = state.oldest();
    if (oldest) join_.emplace(oldest->async_join());
    return oldest ? oldest->finished() : state.has_ended();
  }

  bool enlist(Ticket given) noexcept override {
    auto& state = this->channel();
    const std::lock_guard held(state.lock);
    met_rival_ = state.enlisted_receive != nullptr;
    if (met_rival_) return false;
    if (join_ ? !join_->enlist(given) : state.oldest() || state.has_ended()) return false;
    if (!join_) state.receivers.push_back(*this, given);
    state.enlisted_receive = this;
    return true;
  }

  void withdraw() noexcept override {
    if (join_) join_->withdraw();
    const std::lock_guard held(this->channel().lock);
    this->channel().receivers.remove(*this);
    leave();
  }

  WaitTarget describe() const override {
    return join_ ? join_->describe() : this->channel().target(Side::receiver);
  }

  Result<JoinResultOf<Handle>> take(Outcome outcome) {
    auto& state = this->channel();
    const bool finished = join_ && outcome == Outcome::ready;
    std::unique_lock held(state.lock);
    leave();
    held.unlock();
    if (!finished) return std::unexpected(why_empty(outcome));
    typename OrderedState<Handle>::Tasks one;
    state.remove_oldest(one);
    return Result<JoinResultOf<Handle>>(std::in_place, one.front().join());
  }

 private:
  void leave() noexcept {
    join_.reset();
    if (this->channel().enlisted_receive == this) this->channel().enlisted_receive = nullptr;
  }

  std::optional<decltype(std::declval<Handle&>().async_join())> join_;
  bool met_rival_ = false;
};

}  // namespace weft::detail
