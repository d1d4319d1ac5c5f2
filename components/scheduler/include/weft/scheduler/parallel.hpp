#pragma once

// Fork-join without a task for each call, and without a grain size.
//
// The caller makes the calls itself, in order. Those that it has not begun move to new tasks only
// if another worker is idle, or if a call waits. So the calls may run at the same time, on any
// workers, and may wait, even on each other. They have the caller's cancellation, deadline, shield,
// priority, stack size and inherited task-locals. A call must not count on being the caller's task
// in any other way, as for its id, its pinning, a lock that it holds, `ensure`, or a plain
// task-local.
//
// Unless stacks run out, every call is made, also after a cancellation or another's exception. Each
// function returns when all have returned, and then rethrows the exception that was thrown first;
// later ones are dropped. Like a wait, it may give way to other tasks, and is a safepoint of the
// collector. It throws `std::logic_error` if there are calls to make and the caller is not a
// scheduler's task.

#include <weft/scheduler/detail/fork_jobs.hpp>

namespace weft {

/// Calls `first()` and `second()`, and drops their values.
template <detail::Function First, detail::Function Second>
[[gnu::always_inline]] inline void parallel_invoke(
    First&& first, Second&& second, std::source_location site = std::source_location::current()) {
  detail::give_way_if_due();
  detail::SecondCall<std::remove_reference_t<Second>> job(second, site);
  detail::Fork fork(job, 1, 2);
  detail::begin_fork(fork);
  job.make(first);
  detail::own_forks().unlink(fork);
  if (fork.pieces == 0) [[likely]] {
    job.make(second);
  } else {
    detail::join_piece(job);
  }
  job.rethrow_failure();
}

/// The same for three or more.
template <detail::Function Second, detail::Function Third, detail::Function... More>
void parallel_invoke(const detail::FirstCall& first, Second&& second, Third&& third,
                     More&&... more) {
  const auto call = [&](std::uint64_t number) {
    const auto make = [&](auto&... calls) {
      ((number-- == 0 ? (void)std::invoke(calls) : void()), ...);
    };
    make(first, second, third, more...);
  };
  detail::make_numbered_calls(3 + sizeof...(more), call, first.site);
}

/// Calls `body(index)` for each index from `first` up to, but not including, `last`. The index has
/// their common type; if that is unsigned, a negative `first` is a `std::out_of_range`.
template <std::integral First, std::integral Last,
          std::invocable<std::common_type_t<First, Last>> Body>
void parallel_for(First first, Last last, Body&& body,
                  std::source_location site = std::source_location::current()) {
  static_assert(!detail::is_co<std::invoke_result_t<Body&, std::common_type_t<First, Last>>>,
                "for a coroutine body use co_await weft::async_parallel_for");
  const detail::IndexRange range(first, last);
  const auto call = [&body, range](std::uint64_t number) {
    (void)std::invoke(body, range[number]);
  };
  detail::make_numbered_calls(range.count(), call, site);
}

/// `parallel_for` that combines the values of `map(index)`, in the order of the indices, and
/// returns the result in the type that `combine` gives. The grouping differs from run to run, so
/// `combine(left, right)` must be associative. It is given sums as well as values, and must leave
/// either as it is when the other is `identity`.
template <std::integral First, std::integral Last, class Identity,
          std::invocable<std::common_type_t<First, Last>> Map, class Combine>
[[nodiscard]] auto parallel_reduce(First first, Last last, Identity identity, Map&& map,
                                   Combine&& combine,
                                   std::source_location site = std::source_location::current()) {
  using Index = std::common_type_t<First, Last>;
  static_assert(!detail::is_co<std::invoke_result_t<Map&, Index>>,
                "for a coroutine use co_await weft::async_parallel_reduce");
  using Sum = detail::ReducedType<Identity, Map, Combine, Index>;
  const detail::IndexRange range(first, last);
  const auto value = [&map, range](std::uint64_t number) {
    return std::invoke(map, range[number]);
  };
  return detail::reduce_numbers(range.count(), Sum(std::move(identity)), value, combine, site);
}

// The forms for `co_await`, which hold no stack while they wait. They keep copies of the functions,
// each of which may return a `Co`; that is then awaited.

template <std::invocable First, std::invocable Second>
[[gnu::always_inline]] inline Co<> async_parallel_invoke(
    First&& first, Second&& second, std::source_location site = std::source_location::current()) {
  detail::warn_if_temporary_lambda<First, Second>();
  return detail::async_invoke(site, std::forward<First>(first), std::forward<Second>(second));
}

/// The inspector shows the tasks of three or more with this line as their spawn site.
template <std::invocable First, std::invocable Second, std::invocable Third, std::invocable... More>
[[gnu::always_inline]] inline Co<> async_parallel_invoke(First&& first, Second&& second,
                                                         Third&& third, More&&... more) {
  detail::warn_if_temporary_lambda<First, Second, Third, More...>();
  return detail::async_invoke(std::source_location::current(), std::forward<First>(first),
                              std::forward<Second>(second), std::forward<Third>(third),
                              std::forward<More>(more)...);
}

template <std::integral First, std::integral Last,
          std::invocable<std::common_type_t<First, Last>> Body>
[[gnu::always_inline]] inline Co<> async_parallel_for(
    First first, Last last, Body&& body,
    std::source_location site = std::source_location::current()) {
  detail::warn_if_temporary_lambda<Body>();
  return detail::async_reduce<void, detail::NoValue>(detail::IndexRange(first, last),
                                                     detail::NoValue(), std::forward<Body>(body),
                                                     detail::keep_no_value, site);
}

template <std::integral First, std::integral Last, class Identity,
          std::invocable<std::common_type_t<First, Last>> Map, class Combine>
[[gnu::always_inline]] inline auto async_parallel_reduce(
    First first, Last last, Identity identity, Map&& map, Combine&& combine,
    std::source_location site = std::source_location::current()) {
  detail::warn_if_temporary_lambda<Map, Combine>();
  using Index = std::common_type_t<First, Last>;
  using Sum = detail::ReducedType<Identity, std::decay_t<Map>, std::decay_t<Combine>, Index>;
  return detail::async_reduce<Sum, detail::ValueOfCall<std::decay_t<Map>, Index>>(
      detail::IndexRange(first, last), Sum(std::move(identity)), std::forward<Map>(map),
      std::forward<Combine>(combine), site);
}

}  // namespace weft
