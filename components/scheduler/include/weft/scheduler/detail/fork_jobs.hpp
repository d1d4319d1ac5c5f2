#pragma once

// The typed side of forks. Every `parallel_` call is a reduction over the numbers of its calls,
// except that `parallel_invoke` of two has a quicker way.

#include <weft/core/interruption.hpp>
#include <weft/scheduler/detail/fork.hpp>

#include <concepts>
#include <functional>
#include <tuple>

namespace weft::detail {

template <class Second>
class SecondCall final : public ForkJob {
 public:
  [[gnu::always_inline]] SecondCall(Second& second, std::source_location call_site) noexcept
      : ForkJob(start_piece, call_site), second_(second) {}

  [[gnu::always_inline]] void make(auto& call) noexcept {
    try {
      (void)std::invoke(call);
    } catch (...) {
      fail_with_current();
    }
  }

 private:
  static void start_piece(ForkJob& base, std::uint64_t /*first*/, std::uint64_t /*last*/,
                          const Launch& how) {
    detail::launch([&job = static_cast<SecondCall&>(base)] { job.make(job.second_); }, how);
  }

  Second& second_;
};

/// The value of a call that has none.
struct NoValue {};
inline constexpr auto keep_no_value = [](NoValue /*left*/, NoValue /*right*/) { return NoValue(); };

/// Combines `map(0)`, `map(1)` and so on in order. If `Awaits`, `map` returns a `Co`.
template <class T, class Map, class Combine, bool Awaits>
class Reduction final : public ForkJob {
 public:
  Reduction(const T& identity, Map& map, Combine& combine, std::source_location call_site) noexcept
      : ForkJob(start_piece, call_site), identity_(identity), map_(map), combine_(combine) {}

  /// There is at least one call.
  T run(std::uint64_t first, std::uint64_t last) {
    T sum = identity_;
    give_way_if_due();
    Fork fork(*this, first + 1, last);
    begin_fork(fork);
    for (std::uint64_t index = first;;) {
      try {
        add(sum, map_(index));
      } catch (...) {
        fail_with_current();
      }
      give_way_if_due();
      if (!own_forks().claim(fork, ++index)) break;
    }
    own_forks().unlink(fork);
    for (; fork.pieces > 0; --fork.pieces) add_piece(sum, join_piece(*this));
    return sum;
  }

  WEFT_BEGIN_COROUTINE_TEMPLATE
  Co<T> async_run(std::uint64_t first, std::uint64_t last) {
    T sum = identity_;
    if (is_due_to_give_way()) co_await YieldRequest();
    Fork fork(*this, first + 1, last);
    begin_fork(fork);
    for (std::uint64_t index = first;;) {
      try {
        auto value = co_await map_(index);
        add(sum, std::move(value));
      } catch (...) {
        fail_with_current();
      }
      if (is_due_to_give_way()) co_await YieldRequest();
      if (!own_forks().claim(fork, ++index)) break;
    }
    own_forks().unlink(fork);
    for (; fork.pieces > 0; --fork.pieces) {
      TaskResult piece;
      {
        const Shield shield;
        PieceEnd end(*this);
        piece = co_await end;
      }
      add_piece(sum, std::move(piece));
    }
    co_return sum;
  }
  WEFT_END_COROUTINE_TEMPLATE

 private:
  static void start_piece(ForkJob& base, std::uint64_t first, std::uint64_t last,
                          const Launch& how) {
    auto& job = static_cast<Reduction&>(base);
    if constexpr (Awaits) {
      detail::launch(job.async_run(first, last), how);
    } else {
      detail::launch([&job, first, last] { return job.run(first, last); }, how);
    }
  }

  // After a failure a sum may have been moved from, and nobody wants it.
  template <class Value>
  [[gnu::always_inline]] void add(T& sum, Value&& value) {
    if constexpr (!std::same_as<T, NoValue>) {
      if (!has_failed()) sum = std::invoke(combine_, std::move(sum), std::forward<Value>(value));
    }
  }

  void add_piece(T& sum, TaskResult piece) noexcept {
    try {
      if (!piece.failure) add(sum, piece.value<T>());
    } catch (...) {
      fail_with_current();
    }
  }

  const T& identity_;
  Map& map_;
  Combine& combine_;
};

[[noreturn]] void throw_negative_index();

/// Numbers the integers from one bound up to another.
template <std::integral First, std::integral Last>
class IndexRange {
 public:
  using Index = std::common_type_t<First, Last>;
  static_assert(sizeof(Index) <= sizeof(std::uint64_t), "an index has at most 64 bits");

  // The unary plus makes a number of a character.
  IndexRange(First first, Last last) : first_(static_cast<std::uint64_t>(+first)) {
    if (std::cmp_greater_equal(+first, +last)) return;
    if (std::is_unsigned_v<Index> && std::cmp_less(+first, 0)) throw_negative_index();
    count_ = static_cast<std::uint64_t>(+last) - first_;
  }

  std::uint64_t count() const noexcept { return count_; }
  Index operator[](std::uint64_t number) const noexcept {
    return static_cast<Index>(first_ + number);
  }

 private:
  std::uint64_t first_;
  std::uint64_t count_ = 0;
};

template <class T>
struct AwaitedType {
  using Type = T;
};
template <class T>
struct AwaitedType<Co<T>> {
  using Type = T;
};

/// What `Function` gives, through a `Co` or not.
template <class Function, class... Args>
using ValueOfCall =
    typename AwaitedType<std::remove_cvref_t<std::invoke_result_t<Function&, Args...>>>::Type;

template <class Identity, class Map, class Combine, class Index>
using ReducedType =
    std::remove_cvref_t<std::invoke_result_t<Combine&, Identity, ValueOfCall<Map, Index>>>;

template <class T, class Map, class Combine>
T reduce_numbers(std::uint64_t count, const T& identity, Map map, Combine& combine,
                 std::source_location site) {
  if (count == 0) return identity;
  Reduction<T, Map, Combine, false> job(identity, map, combine, site);
  T sum = job.run(0, count);
  job.rethrow_failure();
  return sum;
}

template <class Call>
void make_numbered_calls(std::uint64_t count, Call call, std::source_location site) {
  const auto map = [call](std::uint64_t number) {
    call(number);
    return NoValue();
  };
  detail::reduce_numbers(count, NoValue(), map, keep_no_value, site);
}

WEFT_BEGIN_COROUTINE_TEMPLATE
/// Calls `function`, and awaits the result if that is a `Co`.
template <class Value, class Function, class... Args>
Co<Value> call_and_await(Function& function, Args... args) {
  constexpr bool awaits = is_co<std::invoke_result_t<Function&, Args...>>;
  if constexpr (!std::same_as<Value, NoValue> && awaits) {
    co_return co_await std::invoke(function, args...);
  } else if constexpr (!std::same_as<Value, NoValue>) {
    co_return std::invoke(function, args...);
  } else if constexpr (awaits) {
    (void)co_await std::invoke(function, args...);
    co_return NoValue();
  } else {
    (void)std::invoke(function, args...);
    co_return NoValue();
  }
}

/// `Value` is what `function` gives, or `NoValue` to drop that. `Result` is `T` or `void`.
template <class Result, class Value, class Range, class T, class Function, class Combine>
Co<Result> async_reduce(Range range, T identity, Function function, Combine combine,
                        std::source_location site) {
  auto map = [&function, range](std::uint64_t number) {
    return detail::call_and_await<Value>(function, range[number]);
  };
  Reduction<T, decltype(map), Combine, true> job(identity, map, combine, site);
  if (range.count() > 0) identity = co_await job.async_run(0, range.count());
  job.rethrow_failure();
  if constexpr (!std::is_void_v<Result>) co_return std::move(identity);
}

template <class... Calls>
Co<> async_invoke(std::source_location site, Calls... calls) {
  auto map = [all = std::tie(calls...)](std::uint64_t number) {
    std::optional<Co<NoValue>> chosen;
    std::apply(
        [&](auto&... call) {
          ((number-- == 0 ? (void)chosen.emplace(detail::call_and_await<NoValue>(call)) : void()),
           ...);
        },
        all);
    return std::move(*chosen);
  };
  const NoValue identity;
  Reduction<NoValue, decltype(map), decltype(keep_no_value), true> job(identity, map, keep_no_value,
                                                                       site);
  co_await job.async_run(0, sizeof...(calls));
  job.rethrow_failure();
}
WEFT_END_COROUTINE_TEMPLATE

/// The first of many calls, and the place where it was written. No default argument can follow a
/// parameter pack.
class FirstCall {
 public:
  template <Function Call>
  // NOLINTNEXTLINE(*-explicit-constructor,bugprone-forwarding-reference-overload)
  FirstCall(Call&& call, std::source_location written_at = std::source_location::current()) noexcept
      : site(written_at) {
    if constexpr (std::is_function_v<std::remove_reference_t<Call>>) {
      target_.function = reinterpret_cast<void (*)()>(&call);
      make_ = [](Target target) { (void)reinterpret_cast<decltype(&call)>(target.function)(); };
    } else {
      target_.object = const_cast<std::remove_cvref_t<Call>*>(std::addressof(call));
      make_ = [](Target target) {
        (void)std::invoke(*static_cast<std::remove_reference_t<Call>*>(target.object));
      };
    }
  }

  void operator()() const { make_(target_); }

  const std::source_location site;

 private:
  union Target {
    void* object;
    void (*function)();
  };

  Target target_{};
  void (*make_)(Target) = nullptr;
};

}  // namespace weft::detail
