#pragma once

// Waiting for another library's awaitable. That resumes its awaiter on a thread of its own choice,
// which a task cannot allow. So a small coroutine outside any task awaits it, and sends the result.

#include <weft/channels/oneshot.hpp>
#include <weft/core/detail/diagnostics.hpp>

#include <coroutine>
#include <exception>

namespace weft {

namespace detail {

template <class Awaitable>
decltype(auto) awaiter_of(Awaitable&& awaitable) {
  if constexpr (requires { std::forward<Awaitable>(awaitable).operator co_await(); }) {
    return std::forward<Awaitable>(awaitable).operator co_await();
  } else if constexpr (requires { operator co_await(std::forward<Awaitable>(awaitable)); }) {
    return operator co_await(std::forward<Awaitable>(awaitable));
  } else {
    return std::forward<Awaitable>(awaitable);
  }
}

template <class Awaitable>
using AwaitedValue =
    std::remove_cvref_t<decltype(detail::awaiter_of(std::declval<Awaitable>()).await_resume())>;

/// An exception that reports itself if nobody takes it.
class ForeignException {
 public:
  explicit ForeignException(std::exception_ptr thrown) noexcept : thrown_(std::move(thrown)) {}
  ForeignException(ForeignException&& other) noexcept : thrown_(other.take()) {}
  ~ForeignException() {
    if (thrown_) report("an abandoned awaitable threw: " + describe_exception(thrown_));
  }

  std::exception_ptr take() noexcept { return std::exchange(thrown_, nullptr); }

 private:
  std::exception_ptr thrown_;
};

template <class T>
using ForeignOutcome = std::expected<T, ForeignException>;

/// A coroutine that starts at once, and frees itself.
struct Relay {
  struct promise_type {
    static Relay get_return_object() noexcept { return {}; }
    static std::suspend_never initial_suspend() noexcept { return {}; }
    static std::suspend_never final_suspend() noexcept { return {}; }
    static void return_void() noexcept {}
    static void unhandled_exception() noexcept { std::terminate(); }
  };
};

#pragma GCC diagnostic push
#if !defined(__clang__)
#pragma GCC diagnostic ignored "-Wsubobject-linkage"  // for an awaitable of a local type
#endif
/// `Awaitable` is a reference if the caller keeps it.
template <class Awaitable, class T>
Relay relay(Awaitable awaitable, OneshotSender<ForeignOutcome<T>> sender) {
  std::optional<ForeignOutcome<T>> outcome;
  try {
    auto&& awaiter = detail::awaiter_of(static_cast<Awaitable&&>(awaitable));
    if constexpr (std::is_void_v<T>) {
      co_await awaiter;
      outcome.emplace();
    } else {
      T value = co_await awaiter;
      outcome.emplace(std::in_place, std::move(value));
    }
  } catch (...) {
    outcome.emplace(std::unexpect, std::current_exception());
  }
  (void)sender.send(std::move(*outcome));
}
#pragma GCC diagnostic pop

}  // namespace detail

/// The wait for an awaitable's result. It gives `Result<T>`, or throws what the awaitable threw.
/// Errors: `cancelled` and `timed_out`, after which it may be waited for again; `closed` if the
/// result has been taken, or the other library destroyed the waiting coroutine.
template <class T>
class [[nodiscard]] AwaitableWait final : public Operation {
 public:
  bool try_complete() override { return receive_.try_complete(); }
  bool enlist(Ticket ticket) noexcept override { return receive_.enlist(ticket); }
  void withdraw() noexcept override { receive_.withdraw(); }
  WaitTarget describe() const override {
    return {.kind = WaitKind::future,
            .object = this,
            .name = "awaitable",
            .wake_rule = WakeRule::by_reference};
  }

  Result<T> take(Outcome outcome) {
    auto received = receive_.take(outcome);
    if (!received) return std::unexpected(received.error());
    if (!*received) std::rethrow_exception(received->error().take());
    if constexpr (std::is_void_v<T>) {
      return {};
    } else {
      return Result<T>(std::in_place, std::move(**received));
    }
  }

 private:
  using Results = Receiver<detail::ForeignOutcome<T>>;
  friend detail::Access;
  explicit AwaitableWait(Results results)
      : results_(std::move(results)), receive_(results_.async_recv()) {}

  Results results_;
  typename Results::Receive receive_;
};

/// Starts to await `awaitable` at once, and returns an operation for its result, for `wait`,
/// `select` or `co_await`. The awaitable must accept any coroutine's handle. It cannot be
/// cancelled, and goes on if the operation is dropped; an exception is then written to standard
/// error. A temporary is kept until it is done, and a variable must last that long.
template <class Awaitable>
AwaitableWait<detail::AwaitedValue<Awaitable>> from_awaitable(Awaitable&& awaitable) {
  using T = detail::AwaitedValue<Awaitable>;
  auto [sender, receiver] = oneshot_channel<detail::ForeignOutcome<T>>();
  detail::relay<Awaitable, T>(std::forward<Awaitable>(awaitable), std::move(sender));
  return detail::Access::make<AwaitableWait<T>>(std::move(receiver));
}

}  // namespace weft
