#pragma once

// Receiving many items, reserving room, and waiting for a close. The invariants are those of
// channel_operations.hpp.

#include <weft/channels/detail/channel_operations.hpp>
#include <weft/core/detail/access.hpp>

#include <algorithm>
#include <vector>

namespace weft {
template <class T>
class Permit;
template <class T>
class Sender;
}  // namespace weft

namespace weft::detail {

[[noreturn]] void throw_empty_batch();
[[noreturn]] void throw_nothing_to_reserve();

template <class T>
class [[nodiscard]] ReceiveManyOperation final : public Operation {
 public:
  ReceiveManyOperation(ChannelState<T>& state, std::vector<T>& items, std::size_t limit)
      : one_(state), items_(&items), limit_(limit) {
    if (limit == 0) throw_empty_batch();
  }

  bool try_complete() override {
    // Room comes first, so that running out of memory loses no item.
    if (items_->size() == items_->capacity()) {
      items_->reserve(std::max<std::size_t>(2 * items_->size(), 1));
    }
    return one_.try_complete();
  }
  bool enlist(Ticket ticket) noexcept override { return one_.enlist(ticket); }
  void withdraw() noexcept override { one_.withdraw(); }
  WaitTarget describe() const override { return one_.describe(); }

  Result<std::size_t> take(Outcome outcome) {
    std::size_t count = 0;
    do {
      Result<T> item = one_.take(outcome);
      if (!item && count == 0) return std::unexpected(item.error());
      if (!item) break;
      items_->push_back(std::move(*item));
    } while (++count < limit_ && try_complete());
    return count;
  }

 private:
  ReceiveOperation<T> one_;
  std::vector<T>* items_;
  std::size_t limit_;
};

template <class T>
class [[nodiscard]] ReserveOperation final : public SenderWait<T> {
 public:
  ReserveOperation(ChannelState<T>& state, const Sender<T>& sender)
      : SenderWait<T>(state), sender_(&sender) {
    if (state.capacity == 0) throw_nothing_to_reserve();
  }

  bool try_complete() override {
    ChannelState<T>& state = this->channel();
    const std::lock_guard held(state.lock);
    state.has_had_permits = true;
    refused_ = state.closed;
    if (refused_) return true;
    if (state.buffered() == state.room) return false;
    --state.room;
    return true;
  }

  bool enlist(Ticket given) noexcept override {
    return this->enlist_unless(
        given, [&state = this->channel()] { return state.buffered() < state.room; });
  }

  Result<Permit<T>> take(Outcome outcome) {
    if (std::exchange(refused_, false)) outcome = Outcome::closed;
    if (outcome != Outcome::ready) return std::unexpected(to_error(outcome));
    return Access::make<Permit<T>>(*sender_);
  }

 private:
  Parcel<T>* offered() noexcept override { return nullptr; }

  const Sender<T>* sender_;
  bool refused_ = false;
};

class [[nodiscard]] CloseWait final : public Operation {
 public:
  explicit CloseWait(ChannelCore& channel) noexcept : channel_(&channel) {}

  bool try_complete() override { return channel_->is_closed(); }
  bool enlist(Ticket ticket) noexcept override;
  void withdraw() noexcept override;
  WaitTarget describe() const override;
  static Result<void> take(Outcome outcome) noexcept { return to_result(outcome); }

 private:
  ChannelCore* channel_;
  WaitNode node_;
};

}  // namespace weft::detail
