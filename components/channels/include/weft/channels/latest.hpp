#pragma once

// A channel that holds one value, such as a configuration. Each receiver can read it at any time,
// or wait until it has changed; a slow one skips the values in between.
//
// Ends are copyable, and their const members are thread-safe. The channel closes when its last
// sender goes. It stays open without receivers, so that new ones can subscribe.

#include <weft/channels/detail/feed.hpp>
#include <weft/channels/detail/receiving.hpp>
#include <weft/channels/send_error.hpp>

#include <concepts>

namespace weft {

/// `recv`, `try_recv`, `recv_for` and `recv_until` give `Result<T>`: the latest value, once it is
/// newer than the last that this receiver received.
template <std::copy_constructible T>
class LatestReceiver : public detail::FeedReader, public detail::Receiving<LatestReceiver<T>> {
 public:
  using value_type = T;
  using FeedReader::FeedReader;

  class [[nodiscard]] Receive final : public detail::FeedWait {
   public:
    Result<T> take(Outcome outcome) {
      const auto message = take_reading().message;
      if (!message) return std::unexpected(detail::why_empty(outcome));
      return Result<T>(std::in_place, *static_cast<const T*>(message.get()));
    }

   private:
    friend LatestReceiver;
    explicit Receive(const LatestReceiver& receiver) : FeedWait(receiver) {}
  };

  Receive async_recv() const { return Receive(*this); }

  /// The latest value, also after closing. It does not count as receiving it.
  T get() const { return *static_cast<const T*>(state().latest().get()); }

  /// A range-for sees each change, until the channel is closed or the wait is interrupted.
  auto begin() const { return detail::ReceiveIterator<LatestReceiver, T>(*this); }
  static std::default_sentinel_t end() noexcept { return {}; }
};

template <std::copy_constructible T>
class LatestSender : public detail::ChannelEnd<detail::Feed, detail::Side::sender> {
 public:
  using value_type = T;
  using ChannelEnd::ChannelEnd;

  /// Replaces the value, with or without receivers, and never waits. Error, with the value:
  /// `closed`, after `close`.
  SendResult<T> send(T value) const {
    const auto message = std::make_shared<T>(std::move(value));
    if (state().publish(message, false)) return {};
    return detail::hand_back(Errc::closed, *message);
  }

  T get() const { return *static_cast<const T*>(state().latest().get()); }
  /// A receiver that waits for the next change.
  [[nodiscard]] LatestReceiver<T> subscribe() const {
    return detail::Access::make<LatestReceiver<T>>(state());
  }
  std::size_t receiver_count() const { return state().reader_count(); }
};

/// `initial` is there for `get`, and is not a change.
template <std::copy_constructible T>
[[nodiscard]] std::pair<LatestSender<T>, LatestReceiver<T>> latest_channel(
    T initial, std::string_view name = {}) {
  using detail::Feed;
  auto& feed = *new Feed(Feed::Keeps::latest, 1, name, std::make_shared<T>(std::move(initial)));
  return {detail::Access::make<LatestSender<T>>(feed),
          detail::Access::make<LatestReceiver<T>>(feed)};
}

}  // namespace weft
