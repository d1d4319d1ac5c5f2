#pragma once

// A channel for one value, such as a reply. Its receiver is an ordinary `Receiver`, which gets the
// value, or `closed` if the sender went without sending.

#include <weft/channels/channel.hpp>

namespace weft {

/// Move-only, for one task at a time.
template <class T>
class OneshotSender {
 public:
  using value_type = T;

  OneshotSender() noexcept = default;
  OneshotSender(OneshotSender&&) noexcept = default;
  OneshotSender& operator=(OneshotSender&&) noexcept = default;

  /// Never waits, so a cancelled task can still reply. Error, with the value: `closed`. It uses the
  /// sender up: a second call throws `std::logic_error`.
  SendResult<T> send(T value) { return std::exchange(sender_, {}).try_send(std::move(value)); }

  /// Whether the receiver has gone, so that the value is not worth computing.
  bool is_closed() const { return sender_.is_closed(); }
  /// Waits for that. Errors: `cancelled`, `timed_out`.
  Result<void> wait_closed() const { return sender_.wait_closed(); }
  typename Sender<T>::WaitClosed async_wait_closed() const { return sender_.async_wait_closed(); }
  /// Whether it is still to be used.
  explicit operator bool() const noexcept { return static_cast<bool>(sender_); }

 private:
  friend detail::Access;
  explicit OneshotSender(Sender<T> sender) noexcept : sender_(std::move(sender)) {}

  Sender<T> sender_;
};

template <class T>
[[nodiscard]] std::pair<OneshotSender<T>, Receiver<T>> oneshot_channel(std::string_view name = {}) {
  auto [sender, receiver] = channel<T>(1, name);
  return {detail::Access::make<OneshotSender<T>>(std::move(sender)), std::move(receiver)};
}

}  // namespace weft
