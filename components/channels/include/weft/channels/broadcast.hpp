#pragma once

// A channel where every receiver gets a copy of every message, in one order. Sending never waits:
// a receiver that falls more than `capacity` behind loses the oldest messages, and is told how
// many.
//
// Ends are copyable, and their const members are thread-safe. The channel closes when its last
// sender goes. It stays open without receivers, so that new ones can subscribe.

#include <weft/channels/detail/feed.hpp>
#include <weft/channels/detail/receiving.hpp>
#include <weft/channels/send_error.hpp>

#include <concepts>

namespace weft {

struct BroadcastError {
  std::error_code code;
  /// With `Errc::lagged`, how many messages were lost. The next receive gives the oldest one left.
  std::uint64_t missed = 0;

  friend bool operator==(const BroadcastError& error, Errc expected) noexcept {
    return error.code == expected;
  }
};

template <class T>
using BroadcastResult = std::expected<T, BroadcastError>;

/// `recv`, `try_recv`, `recv_for` and `recv_until` give `BroadcastResult<T>`. A copy starts at the
/// same message, and goes on by itself.
template <std::copy_constructible T>
class BroadcastReceiver : public detail::FeedReader,
                          public detail::Receiving<BroadcastReceiver<T>> {
 public:
  using value_type = T;
  using FeedReader::FeedReader;

  class [[nodiscard]] Receive final : public detail::FeedWait {
   public:
    BroadcastResult<T> take(Outcome outcome) {
      const auto [message, missed] = take_reading();
      if (message) return BroadcastResult<T>(std::in_place, *static_cast<const T*>(message.get()));
      if (missed > 0) return std::unexpected(BroadcastError{Errc::lagged, missed});
      return std::unexpected(BroadcastError{detail::why_empty(outcome)});
    }

   private:
    friend BroadcastReceiver;
    explicit Receive(const BroadcastReceiver& receiver) : FeedWait(receiver) {}
  };

  Receive async_recv() const { return Receive(*this); }
};

template <std::copy_constructible T>
class BroadcastSender : public detail::ChannelEnd<detail::Feed, detail::Side::sender> {
 public:
  using value_type = T;
  using ChannelEnd::ChannelEnd;

  /// Never waits. Error, with the value: `closed`, also while there is no receiver.
  SendResult<T> send(T value) const {
    const auto message = std::make_shared<T>(std::move(value));
    if (state().publish(message, true)) return {};
    return detail::hand_back(Errc::closed, *message);
  }

  /// A receiver of what is sent from now on.
  [[nodiscard]] BroadcastReceiver<T> subscribe() const {
    return detail::Access::make<BroadcastReceiver<T>>(state());
  }
  std::size_t receiver_count() const { return state().reader_count(); }
};

/// Throws `std::invalid_argument` for 0, and `std::length_error` past `max_channel_capacity`.
template <std::copy_constructible T>
[[nodiscard]] std::pair<BroadcastSender<T>, BroadcastReceiver<T>> broadcast_channel(
    std::size_t capacity, std::string_view name = {}) {
  using detail::Feed;
  auto& feed = *new Feed(Feed::Keeps::unread, detail::checked_capacity(capacity, 1), name);
  return {detail::Access::make<BroadcastSender<T>>(feed),
          detail::Access::make<BroadcastReceiver<T>>(feed)};
}

}  // namespace weft
