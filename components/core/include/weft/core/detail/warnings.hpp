#pragma once

// Warnings about calls that have always compiled. They show also where weft's are system headers,
// and the pragmas keep `-Werror` from making errors of them. g++ names the user's line only if
// every function on the way from it is inlined.

#include <weft/core/detail/fallible.hpp>

#include <type_traits>

#pragma GCC diagnostic push
#if defined(WEFT_NO_USAGE_WARNINGS)
#define WEFT_WARN_WHEN_CALLED(text)
#elif defined(__clang__)
#pragma GCC diagnostic ignored "-Wgcc-compat"
#pragma GCC diagnostic warning "-Wuser-defined-warnings"
#define WEFT_WARN_WHEN_CALLED(text) __attribute__((diagnose_if(true, text, "warning")))
#else
#pragma GCC diagnostic warning "-Wattribute-warning"
#define WEFT_WARN_WHEN_CALLED(text) [[gnu::warning(text), gnu::noipa]]
#endif

namespace weft::detail {

template <class...>
WEFT_WARN_WHEN_CALLED(
    "weft::scope drops this child's Result, so its failure goes unseen; handle it in the child, "
    "or use weft::fail_fast_scope or weft::TaskGroup")
inline void result_is_dropped() noexcept {}

template <class...>
WEFT_WARN_WHEN_CALLED(
    "g++ 12 destroys twice the captures of a lambda that is written inside a co_await expression; "
    "put the lambda, or the result of this call, in a variable first")
inline void lambda_may_be_miscompiled() noexcept {}

template <class...>
WEFT_WARN_WHEN_CALLED(
    "g++ 12 destroys twice the members of a struct that is built inside a co_await expression; "
    "put the result of the async_ call in a variable, and await that")
inline void aggregate_may_be_miscompiled() noexcept {}

template <class...>
WEFT_WARN_WHEN_CALLED(
    "the collector cannot find the references in this type, and will free their objects; give it "
    "one public `void trace(weft::gc::Tracer&)` that reports them all")
inline void references_are_not_traced() noexcept {}

#if !defined(__clang__) && __GNUC__ < 13
inline constexpr bool miscompiles_awaited_temporaries = true;
#else
inline constexpr bool miscompiles_awaited_temporaries = false;
#endif

template <class Value>
[[gnu::always_inline]] inline void warn_if_result() noexcept {
  if constexpr (is_expected<Value>) result_is_dropped<Value>();
}

/// A lambda with captures to destroy, as far as traits can tell. No reference is one.
template <class T>
concept OwningLambda =
    std::is_class_v<T> && !std::is_trivially_destructible_v<T> && !std::is_move_assignable_v<T>;

/// For a call that is made to be awaited. The types are those deduced for forwarding references.
template <class... Functions>
[[gnu::always_inline]] inline void warn_if_temporary_lambda() noexcept {
  if constexpr (miscompiles_awaited_temporaries && (OwningLambda<Functions> || ...)) {
    lambda_may_be_miscompiled<Functions...>();
  }
}

template <class T>
class SendOperation;
template <class... Ops>
class Selection;
template <class Awaited>
class TimedWait;

/// A select or a timeout names by reference an operation that is a variable.
template <class Awaited>
inline constexpr bool owns_aggregate = false;
template <class T>
inline constexpr bool owns_aggregate<SendOperation<T>> =
    std::is_aggregate_v<T> && !std::is_trivially_destructible_v<T>;
template <class... Ops>
// NOLINTNEXTLINE(misc-redundant-expression): several of the types may give the same answer
inline constexpr bool owns_aggregate<Selection<Ops...>> = (owns_aggregate<Ops> || ...);
template <class Awaited>
inline constexpr bool owns_aggregate<TimedWait<Awaited>> = owns_aggregate<Awaited>;

template <class Awaited>
[[gnu::always_inline]] inline void warn_if_temporary_aggregate() noexcept {
  if constexpr (miscompiles_awaited_temporaries && owns_aggregate<Awaited>) {
    aggregate_may_be_miscompiled<Awaited>();
  }
}

}  // namespace weft::detail

#undef WEFT_WARN_WHEN_CALLED
#pragma GCC diagnostic pop
