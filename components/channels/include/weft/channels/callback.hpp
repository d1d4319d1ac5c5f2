#pragma once

// Waiting for a library that answers through a callback.

#include <weft/channels/oneshot.hpp>

#include <atomic>
#include <memory>
#include <tuple>

namespace weft {

namespace detail {

template <class... Args>
struct CallbackValue {
  using Type = std::tuple<Args...>;
};
template <class Arg>
struct CallbackValue<Arg> {
  using Type = Arg;
};

}  // namespace detail

/// A copyable function that passes the arguments of its first call to a `Receiver`, and ignores
/// later calls. Any thread may call it at any time, also after the receiver has gone. It never
/// waits.
template <class... Args>
class Callback {
 public:
  /// The one argument, or else a tuple of all.
  using value_type = typename detail::CallbackValue<Args...>::Type;

  void operator()(Args... args) const {
    if (!state_) detail::throw_empty_end();
    if (state_->was_called.exchange(true, std::memory_order_relaxed)) return;
    (void)state_->sender.send(value_type(std::move(args)...));
  }

 private:
  friend detail::Access;
  explicit Callback(OneshotSender<value_type> sender) : state_(std::make_shared<State>()) {
    state_->sender = std::move(sender);
  }

  struct State {
    std::atomic<bool> was_called{false};
    OneshotSender<value_type> sender;
  };

  std::shared_ptr<State> state_;
};

/// A callback that takes `Args`, which are values, and the receiver of its call. That gets `closed`
/// if every copy of the callback is destroyed uncalled.
template <class... Args>
[[nodiscard]] auto callback_channel(std::string_view name = {}) {
  auto [sender, receiver] = oneshot_channel<typename Callback<Args...>::value_type>(name);
  return std::pair(detail::Access::make<Callback<Args...>>(std::move(sender)), std::move(receiver));
}

}  // namespace weft
