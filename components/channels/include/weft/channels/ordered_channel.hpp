#pragma once

// A channel of tasks, whose results arrive in the order that they were submitted, whatever order
// they finish in. At most `capacity` are in flight: running, or finished and not yet received.
//
//   auto [tx, rx] = weft::ordered_channel<weft::Task<Image>>(8);
//   tx.submit([&] { return weft::spawn([=] { return render(frame); }); });
//   for (auto& image : rx) show(image.value());
//
// No task is ever orphaned: each is joined by a receive, by the send that failed, or, after a
// cancellation, by the receiver's destructor.

#include <weft/channels/detail/channel_end.hpp>
#include <weft/channels/detail/ordered_operations.hpp>
#include <weft/channels/detail/receiving.hpp>

#include <concepts>

namespace weft {

/// What an ordered channel needs of `weft::Task<T>`.
template <class Handle>
concept TaskHandle = std::movable<Handle> && requires(Handle& task) {
  task.join();
  task.cancel();
  task.request_cancel();
  { task.async_join() } -> Waitable;
  { task.finished() } -> std::same_as<bool>;
  { task.joinable() } -> std::same_as<bool>;
};

/// Copyable, and its const members are thread-safe. A handle that holds no task throws
/// `std::invalid_argument`.
template <TaskHandle Handle>
class OrderedSender
    : public detail::ChannelEnd<detail::OrderedState<Handle>, detail::Side::sender> {
 public:
  using JoinResult = detail::JoinResultOf<Handle>;
  using OrderedSender::ChannelEnd::ChannelEnd;

  /// Waits for room, and only then calls `start`, which spawns a task and returns its handle.
  /// Errors: `closed`, `cancelled`, `timed_out`. An exception from `start` passes through.
  template <std::invocable Start>
  Result<void> submit(Start start) const {
    return weft::wait(async_submit(std::move(start)));
  }

  /// Errors: `would_block`, `closed`.
  template <std::invocable Start>
  [[nodiscard]] Result<void> try_submit(Start start) const {
    return detail::try_now(async_submit(std::move(start)));
  }

  template <std::invocable Start>
  auto async_submit(Start start) const {
    return detail::SubmitOperation<Handle, Start>(this->state(), std::move(start));
  }

  /// Waits for room for a task that is already running. On an error the task is joined, which
  /// passes on the caller's cancellation or deadline, and its result is handed back.
  SendResult<JoinResult> send(Handle task) const { return weft::wait(async_send(std::move(task))); }

  /// If the operation is destroyed before it has won, it cancels and joins the task. Waiting for it
  /// again after it has given a result throws `std::logic_error`.
  auto async_send(Handle task) const {
    return detail::SendTaskOperation<Handle>(this->state(), std::move(task));
  }
};

/// `recv`, `try_recv`, `recv_for` and `recv_until` give `Result<JoinResult>`: the inner part is the
/// task's value or failure. Move-only, for one receive at a time; one that finds another waiting
/// throws `std::logic_error`. Its destructor cancels and joins the tasks that are left.
template <TaskHandle Handle>
class OrderedReceiver
    : public detail::ChannelEnd<detail::OrderedState<Handle>, detail::Side::receiver>,
      public detail::Receiving<OrderedReceiver<Handle>> {
 public:
  using JoinResult = detail::JoinResultOf<Handle>;
  using value_type = JoinResult;
  using Receive = detail::ReceiveResultOperation<Handle>;
  using OrderedReceiver::ChannelEnd::ChannelEnd;

  OrderedReceiver() noexcept = default;
  OrderedReceiver(OrderedReceiver&&) noexcept = default;
  OrderedReceiver& operator=(OrderedReceiver&&) noexcept = default;

  Receive async_recv() const { return Receive(this->state()); }

  auto begin() const { return detail::ReceiveIterator<OrderedReceiver, JoinResult>(*this); }
  static std::default_sentinel_t end() noexcept { return {}; }
};

/// Throws `std::invalid_argument` for 0, and `std::length_error` past `max_channel_capacity`.
template <TaskHandle Handle>
[[nodiscard]] std::pair<OrderedSender<Handle>, OrderedReceiver<Handle>> ordered_channel(
    std::size_t capacity, std::string_view name = {}) {
  auto& state = *new detail::OrderedState<Handle>(capacity, name);
  return {detail::Access::make<OrderedSender<Handle>>(state),
          detail::Access::make<OrderedReceiver<Handle>>(state)};
}

}  // namespace weft
