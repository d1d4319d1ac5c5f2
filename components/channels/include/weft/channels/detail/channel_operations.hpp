#pragma once

// Sending and receiving on a many-to-many channel.
//
// Invariants, beside those of ChannelCore
// - Receivers wait only while the buffer is empty, and senders only while it is full. A select that
//   names both ends of a rendezvous channel is in both queues, and is no partner to itself.
// - The buffer is full when it holds `room` items: the capacity, less the permits that are out.
//   Those who wait for a permit stand in the senders' queue.
// - Whoever claims a waiter completes its operation for it, so nobody overtakes a waiter, and a
//   cancellation that comes later changes nothing.
// - Nothing throws after a claim: room is reserved first, and an item whose move may throw travels
//   in a box.

#include <weft/channels/detail/channel_core.hpp>
#include <weft/channels/detail/item_queue.hpp>
#include <weft/channels/send_error.hpp>

#include <memory>
#include <optional>
#include <type_traits>

namespace weft::detail {

/// An item in a form that moves without throwing.
template <class T, bool = std::is_nothrow_move_constructible_v<T>>
struct Parcel {
  explicit Parcel(T&& value) noexcept : item(std::move(value)) {}
  T& get() noexcept { return item; }

  T item;
};

template <class T>
struct Parcel<T, false> {
  explicit Parcel(T&& value) : box(std::make_unique<T>(std::move(value))) {}
  T& get() noexcept { return *box; }

  std::unique_ptr<T> box;
};

template <class T>
class ReceiveOperation;
template <class T>
class SenderWait;

template <class T>
class ChannelState final : public ChannelCore {
 public:
  static_assert(std::is_object_v<T> && !std::is_const_v<T> && std::is_move_constructible_v<T>,
                "a channel's items must be movable values");
  using Items = ItemQueue<Parcel<T>>;

  ChannelState(std::size_t its_capacity, std::string_view its_name)
      : ChannelCore(its_capacity, its_name), room(its_capacity) {}

  // Under `lock`.
  void push(Parcel<T>&& parcel) noexcept {
    items.push(std::move(parcel));
    if (entered++ == left) set_stalled(Side::receiver, false);
  }
  void pop(typename Items::Husk& husk, std::optional<Parcel<T>>& into) noexcept {
    items.pop(husk, into);
    last_receiver.note_caller();
    if (entered - left++ == room) set_stalled(Side::sender, false);
  }
  void count_unbuffered_item() noexcept { left = ++entered; }

  /// To a waiting receiver, or else into the buffer, after `items.reserve()`.
  void deliver(Parcel<T>&& parcel, WakeList& woken) noexcept {
    auto* receiver = static_cast<ReceiveOperation<T>*>(receivers.claim_front());
    if (!receiver) return push(std::move(parcel));
    count_unbuffered_item();
    last_receiver.note(receiver->ticket.task_id());
    receiver->parcel_.emplace(std::move(parcel));
    woken.add(*receiver);
  }

  /// Gives whatever room there is to those who wait for it.
  [[gnu::noinline]] void admit_senders(WakeList& woken) noexcept {
    set_stalled(Side::sender, false);
    while (buffered() < room && !senders.empty()) {
      try {
        items.reserve();
      } catch (const std::bad_alloc&) {
        return woken.claim_all(senders, Outcome::retry);  // Each meets that for itself.
      }
      auto* sender = static_cast<SenderWait<T>*>(senders.claim_front());
      if (!sender) return;
      if (Parcel<T>* parcel = sender->offered()) {
        last_sender.note(sender->ticket.task_id());
        deliver(std::move(*parcel), woken);
      } else {
        --room;
      }
      woken.add(*sender);
    }
  }

  std::size_t room;
  Items items;
  /// Until then, all who stand in the senders' queue have an item.
  bool has_had_permits = false;

 private:
  ~ChannelState() override = default;

  // Unreachable items go at once: they may hold senders of this channel, or a reply channel.
  void abandon(Side side) noexcept override {
    if (is_last_side()) return;
    close();
    if (side == Side::sender) return;
    Items unreachable;
    const std::lock_guard held(lock);
    unreachable.swap(items);
    left = entered;
  }
};

/// A wait for room.
template <class T>
class SenderWait : public ChannelWait<ChannelState<T>, Side::sender> {
 public:
  /// Null if it waits for a permit.
  virtual Parcel<T>* offered() noexcept = 0;

 protected:
  explicit SenderWait(ChannelState<T>& state) noexcept : SenderWait::ChannelWait(state) {}
  SenderWait(const SenderWait&) = default;
  SenderWait& operator=(const SenderWait&) = default;
  ~SenderWait() = default;
};

template <class T>
class [[nodiscard]] SendOperation final : public SenderWait<T> {
 public:
  SendOperation(ChannelState<T>& state, T&& value)
      : SenderWait<T>(state), parcel_(std::move(value)) {}

  /// The value, for as long as it has not been sent or handed back.
  T& value() noexcept { return parcel_.get(); }

  bool is_stalled(ArmHint /*tag*/) const noexcept {
    return this->channel().is_stalled(Side::sender);
  }

  [[gnu::always_inline]] bool try_complete() override {
    if (spent_) throw_spent_send();
    ChannelState<T>& state = this->channel();
    if (state.is_stalled(Side::sender)) return false;
    state.lock.lock();
    if (state.closed || !state.receivers.empty() || state.buffered() == state.room ||
        !state.items.has_room()) {
      return try_otherwise(state);
    }
    state.push(std::move(parcel_));
    state.last_sender.note_caller();
    state.lock.unlock();
    return true;
  }

  bool enlist(Ticket given) noexcept override {
    return this->enlist_unless(given, [given, &state = this->channel()] {
      return state.buffered() < state.room ||
             (!state.receivers.empty() && has_partner(state.receivers, given));
    });
  }

  SendResult<T> take(Outcome outcome) {
    const bool was_spent = std::exchange(spent_, true);
    if (outcome == Outcome::ready && !refused_) [[likely]] {
      return {};
    }
    if (was_spent) throw_spent_send();
    return hand_back(to_error(refused_ ? Outcome::closed : outcome), value());
  }

 private:
  friend ReceiveOperation<T>;

  Parcel<T>* offered() noexcept override { return &parcel_; }

  // Takes over the lock.
  [[gnu::noinline]] bool try_otherwise(ChannelState<T>& state) {
    std::unique_lock held(state.lock, std::adopt_lock);
    if (state.closed) return refused_ = true;
    if (auto* receiver = static_cast<ReceiveOperation<T>*>(state.receivers.claim_front())) {
      state.count_unbuffered_item();
      state.last_sender.note_caller();
      state.last_receiver.note(receiver->ticket.task_id());
      held.unlock();
      receiver->parcel_.emplace(std::move(parcel_));
      receiver->ticket.wake();
      return true;
    }
    if (state.buffered() == state.room) {
      state.set_stalled(Side::sender, true);
      return false;
    }
    state.items.reserve();
    state.push(std::move(parcel_));
    state.last_sender.note_caller();
    return true;
  }

  Parcel<T> parcel_;
  bool refused_ = false;
  bool spent_ = false;
};

template <class T>
class [[nodiscard]] ReceiveOperation final : public ChannelWait<ChannelState<T>, Side::receiver> {
 public:
  explicit ReceiveOperation(ChannelState<T>& state) noexcept
      : ReceiveOperation::ChannelWait(state) {}
  // Outside a wait it holds no item.
  ReceiveOperation(ReceiveOperation&& other) noexcept : ReceiveOperation(other.channel()) {}
  ReceiveOperation& operator=(ReceiveOperation&& other) noexcept {
    ReceiveOperation::ChannelWait::operator=(other);
    return *this;
  }

  bool is_stalled(ArmHint /*tag*/) const noexcept {
    return this->channel().is_stalled(Side::receiver);
  }

  [[gnu::always_inline]] bool try_complete() override {
    ChannelState<T>& state = this->channel();
    if (state.is_stalled(Side::receiver)) return false;
    state.lock.lock();
    if (state.buffered() == 0 || !state.senders.empty()) return try_otherwise(state);
    Husk husk;
    state.pop(husk, parcel_);
    state.lock.unlock();
    return true;
  }

  bool enlist(Ticket given) noexcept override {
    return this->enlist_unless(given, [given, &state = this->channel()] {
      return state.buffered() != 0 ||
             (!state.senders.empty() && state.capacity == 0 && has_partner(state.senders, given));
    });
  }

  /// Afterwards the operation can be waited for again.
  Result<T> take(Outcome outcome) {
    if (!parcel_) [[unlikely]] {
      return std::unexpected(why_empty(outcome));
    }
    const Emptying emptying{parcel_};
    return Result<T>(std::in_place, std::move(parcel_->get()));
  }

 private:
  friend ChannelState<T>;
  friend SendOperation<T>;
  using Husk = typename ChannelState<T>::Items::Husk;

  struct Emptying {
    ~Emptying() { parcel.reset(); }
    std::optional<Parcel<T>>& parcel;
  };

  // Takes over the lock.
  [[gnu::noinline]] bool try_otherwise(ChannelState<T>& state) {
    if (state.has_had_permits) [[unlikely]] {
      return try_among_permits(state);
    }
    Husk husk;
    std::unique_lock held(state.lock, std::adopt_lock);
    const bool has_item = state.buffered() != 0;
    if (has_item) {
      state.items.reserve();
      state.pop(husk, parcel_);
    }
    auto* sender = static_cast<SendOperation<T>*>(state.senders.claim_front());
    if (!sender) {
      if (has_item || state.closed) return true;
      state.set_stalled(Side::receiver, true);
      return false;
    }
    if (has_item) {
      state.push(std::move(sender->parcel_));
    } else {
      state.count_unbuffered_item();
      state.last_receiver.note_caller();
      parcel_.emplace(std::move(sender->parcel_));
    }
    state.last_sender.note(sender->ticket.task_id());
    held.unlock();
    sender->ticket.wake();
    return true;
  }

  // Takes over the lock.
  [[gnu::noinline]] bool try_among_permits(ChannelState<T>& state) noexcept {
    Husk husk;
    WakeList woken;
    const std::lock_guard held(state.lock, std::adopt_lock);
    if (state.buffered() == 0) return state.closed;
    state.pop(husk, parcel_);
    state.admit_senders(woken);
    return true;
  }

  std::optional<Parcel<T>> parcel_;
};

}  // namespace weft::detail
