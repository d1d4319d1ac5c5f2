#pragma once

// A timeout is a `Deadline` around some work. The work runs in the caller and is never abandoned:
// its waits end with `Errc::timed_out`, and whatever it then returns is the result. So a result won
// in time is never lost. Timeouts nest, and the earliest applies.

#include <weft/core/interruption.hpp>
#include <weft/timers/detail/timed_wait.hpp>

#include <concepts>
#include <coroutine>
#include <functional>
#include <type_traits>

namespace weft {

namespace detail {
template <class T>
concept Coroutine = requires { typename T::promise_type; };
}  // namespace detail

/// Calls `work` with `deadline` in force, and returns what it returns.
template <std::invocable Work>
[[nodiscard]] std::invoke_result_t<Work> timeout_at(TimePoint deadline, Work&& work) {
  static_assert(!detail::Coroutine<std::invoke_result_t<Work>>,
                "the coroutine would start after the timeout has ended; use async_timeout");
  const Deadline limit(deadline);
  return std::invoke(std::forward<Work>(work));
}

template <class Rep, class Period, std::invocable Work>
[[nodiscard]] std::invoke_result_t<Work> timeout(std::chrono::duration<Rep, Period> limit,
                                                 Work&& work) {
  return weft::timeout_at(deadline_after(limit), std::forward<Work>(work));
}

/// For `co_await`: an operation or an `async_` form of select, with `deadline` in force.
template <class Awaited>
  requires Waitable<Awaited> || detail::Selecting<Awaited>
detail::TimedWait<Awaited> async_timeout_at(TimePoint deadline, Awaited&& awaited) {
  return {deadline, std::forward<Awaited>(awaited)};
}

/// The coroutine `work`, with `deadline` in force.
template <detail::Coroutine Work>
Work async_timeout_at(TimePoint deadline, Work work) {
  const Deadline limit(deadline);
  co_return co_await std::move(work);
}

/// `async_timeout_at` that long from this call.
template <class Rep, class Period, class Awaited>
[[nodiscard]] auto async_timeout(std::chrono::duration<Rep, Period> limit, Awaited&& awaited) {
  return weft::async_timeout_at(deadline_after(limit), std::forward<Awaited>(awaited));
}

}  // namespace weft
