#pragma once

#include <weft/channels/detail/ordered_state.hpp>
#include <weft/channels/send_error.hpp>

#include <functional>
#include <optional>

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
    if (state.active_receive || std::exchange(met_rival_, false)) throw_second_receive();
    Handle* oldest = state.oldest();
    if (!oldest) return state.has_ended();
    if (!oldest->finished()) return false;
    join_.emplace(oldest->async_join());
    state.active_receive = this;
    return true;
  }

  bool enlist(Ticket given) noexcept override {
    auto& state = this->channel();
    const std::lock_guard held(state.lock);
    if (const WaitNode* other = state.active_receive) {
      // Where a select names the channel twice, the first arm waits for both.
      met_rival_ = !other->ticket.same_waiter(given);
      return !met_rival_;
    }
    if (Handle* oldest = state.oldest()) {
      if (!join_.emplace(oldest->async_join()).enlist(given)) {
        join_.reset();
        return false;
      }
      this->ticket = given;
    } else {
      if (state.has_ended()) return false;
      state.receivers.push_back(*this, given);
    }
    state.active_receive = this;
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
    typename OrderedState<Handle>::Tasks one;
    {
      WakeList woken;
      const std::lock_guard held(state.lock);
      if (join_ && outcome == Outcome::ready) state.remove_oldest(one, woken);
      leave();
    }
    if (one.empty()) return std::unexpected(why_empty(outcome));
    return Result<JoinResultOf<Handle>>(std::in_place, one.front().join());
  }

 private:
  void leave() noexcept {
    join_.reset();
    if (this->channel().active_receive == this) this->channel().active_receive = nullptr;
  }

  std::optional<decltype(std::declval<Handle&>().async_join())> join_;
  bool met_rival_ = false;
};

}  // namespace weft::detail
