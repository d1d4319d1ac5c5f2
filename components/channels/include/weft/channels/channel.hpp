#pragma once

// Many-to-many channels. Waiters are served in order of arrival, and each sender's items arrive in
// the order it sent them.
//
// Ends are copyable, and their const members are thread-safe. An end must outlive the operations
// that it made. The channel closes when its last sender or last receiver goes; in the second case
// the buffered items are destroyed.
//
// An item's destructor may use the channel. A `noexcept` move constructor runs under the channel's
// spin lock, and must neither wait nor use the channel. An exception from any other move reaches
// the caller whose item it was, and costs that item alone.

#include <weft/channels/detail/channel_end.hpp>
#include <weft/channels/detail/channel_extras.hpp>
#include <weft/channels/detail/channel_operations.hpp>
#include <weft/channels/detail/receiving.hpp>

#include <utility>

namespace weft {

template <class T>
class Sender : public detail::ChannelEnd<detail::ChannelState<T>, detail::Side::sender> {
 public:
  using value_type = T;
  /// Gives `SendResult<T>`. If it loses a select, `value()` still holds the item. Once it has
  /// given a result it is used up, and waiting for it again throws `std::logic_error`.
  using Send = detail::SendOperation<T>;
  /// Gives `Result<Permit<T>>`, and may be waited for again and again.
  using Reserve = detail::ReserveOperation<T>;
  /// Gives `Result<void>`.
  using WaitClosed = detail::CloseWait;
  using Sender::ChannelEnd::ChannelEnd;

  /// Waits until the item is buffered or received. Errors, each with the value: `closed`,
  /// `cancelled`, `timed_out`.
  SendResult<T> send(T value) const { return weft::wait(Send(this->state(), std::move(value))); }

  /// Errors: `would_block`, `closed`. It ignores cancellation.
  [[nodiscard]] SendResult<T> try_send(T value) const {
    return detail::try_now(Send(this->state(), std::move(value)));
  }

  [[nodiscard]] SendResult<T> send_until(T value, TimePoint deadline) const {
    return weft::wait_until(Send(this->state(), std::move(value)), deadline);
  }

  template <class Rep, class Period>
  [[nodiscard]] SendResult<T> send_for(T value, std::chrono::duration<Rep, Period> limit) const {
    return send_until(std::move(value), deadline_after(limit));
  }

  Send async_send(T value) const { return Send(this->state(), std::move(value)); }

  /// Waits for room, in line with the sends, and keeps it for an item that is yet to be made.
  /// Errors: `closed`, `cancelled`, `timed_out`. Throws `std::logic_error` if the capacity is 0.
  [[nodiscard]] Result<Permit<T>> reserve() const { return weft::wait(async_reserve()); }
  /// Errors: `would_block`, `closed`. It ignores cancellation.
  [[nodiscard]] Result<Permit<T>> try_reserve() const { return detail::try_now(async_reserve()); }
  Reserve async_reserve() const { return Reserve(this->state(), *this); }

  /// Waits until the channel is closed, as it is when the last receiver goes. Errors: `cancelled`,
  /// `timed_out`.
  Result<void> wait_closed() const { return weft::wait(async_wait_closed()); }
  WaitClosed async_wait_closed() const { return WaitClosed(this->state()); }

 private:
  friend Permit<T>;
};

/// Room for one item, which goes back to the channel if it is not used. It counts as a sender.
/// Move-only, for one task at a time.
template <class T>
class [[nodiscard]] Permit {
 public:
  Permit() noexcept = default;
  Permit(Permit&&) noexcept = default;
  Permit& operator=(Permit other) noexcept {
    std::swap(sender_, other.sender_);
    return *this;
  }
  ~Permit() {
    if (!sender_) return;
    auto& state = sender_.state();
    WakeList woken;
    const std::lock_guard held(state.lock);
    ++state.room;
    state.admit_senders(woken);
  }

  /// Never waits, and ignores cancellation. Error, with the value: `closed`. It uses the permit up:
  /// a second call throws `std::logic_error`.
  SendResult<T> send(T value) {
    auto& state = sender_.state();
    detail::Parcel<T> parcel(std::move(value));
    Permit spent = std::move(*this);
    Sender<T> last_use;
    {
      WakeList woken;
      const std::lock_guard held(state.lock);
      if (!state.closed) {
        state.items.reserve();
        last_use = std::move(spent.sender_);
        ++state.room;
        state.last_sender.note_caller();
        state.deliver(std::move(parcel), woken);
        state.admit_senders(woken);
        return {};
      }
    }
    return detail::hand_back(Errc::closed, parcel.get());
  }

  /// Whether it is still to be used.
  explicit operator bool() const noexcept { return static_cast<bool>(sender_); }

 private:
  friend detail::Access;
  explicit Permit(Sender<T> sender) noexcept : sender_(std::move(sender)) {}

  Sender<T> sender_;
};

/// `recv`, `try_recv`, `recv_for` and `recv_until` give `Result<T>`.
template <class T>
class Receiver : public detail::ChannelEnd<detail::ChannelState<T>, detail::Side::receiver>,
                 public detail::Receiving<Receiver<T>> {
 public:
  using value_type = T;
  /// Gives `Result<T>`, and may be waited for again and again.
  using Receive = detail::ReceiveOperation<T>;
  /// Gives `Result<std::size_t>`, and may be waited for again and again.
  using ReceiveMany = detail::ReceiveManyOperation<T>;
  /// Gives `Result<void>`.
  using WaitClosed = detail::CloseWait;
  using Receiver::ChannelEnd::ChannelEnd;

  Receive async_recv() const { return Receive(this->state()); }

  /// Waits for one item, then takes those that need no waiting, up to `limit` in all. Appends them
  /// to `items`, and gives their number. Errors as for `recv`, with nothing appended. Throws
  /// `std::invalid_argument` if `limit` is 0.
  [[nodiscard]] Result<std::size_t> recv_many(std::vector<T>& items, std::size_t limit) const {
    return weft::wait(async_recv_many(items, limit));
  }
  /// Errors: `would_block`, `closed`. It ignores cancellation.
  [[nodiscard]] Result<std::size_t> try_recv_many(std::vector<T>& items, std::size_t limit) const {
    return detail::try_now(async_recv_many(items, limit));
  }
  ReceiveMany async_recv_many(std::vector<T>& items, std::size_t limit) const {
    return ReceiveMany(this->state(), items, limit);
  }

  /// Waits until the channel is closed, as it is when the last sender goes. Items may still be
  /// buffered. Errors: `cancelled`, `timed_out`.
  Result<void> wait_closed() const { return weft::wait(async_wait_closed()); }
  WaitClosed async_wait_closed() const { return WaitClosed(this->state()); }

  /// A range-for ends when the channel is closed and drained, or the wait is interrupted.
  auto begin() const { return detail::ReceiveIterator<Receiver, T>(*this); }
  static std::default_sentinel_t end() noexcept { return {}; }
};

namespace detail {

template <class T>
std::pair<Sender<T>, Receiver<T>> make_channel(std::size_t capacity, std::string_view name) {
  auto& state = *new ChannelState<T>(capacity, name);
  state.add_first_ends();
  return {Access::make<Sender<T>>(state, Counted{}), Access::make<Receiver<T>>(state, Counted{})};
}

}  // namespace detail

/// A channel that buffers up to `capacity` items; with 0, a send waits for a receiver. The name
/// shows in the inspector and in metrics. Throws `std::length_error` past `max_channel_capacity`.
template <class T>
[[nodiscard]] std::pair<Sender<T>, Receiver<T>> channel(std::size_t capacity,
                                                        std::string_view name = {}) {
  return detail::make_channel<T>(detail::checked_capacity(capacity), name);
}

/// A channel whose sends never wait.
template <class T>
[[nodiscard]] std::pair<Sender<T>, Receiver<T>> unbounded_channel(std::string_view name = {}) {
  return detail::make_channel<T>(unbounded_capacity, name);
}

}  // namespace weft
