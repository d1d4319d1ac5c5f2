#pragma once

// What the compiler can tell of the references in a type.

#include <weft/core/detail/warnings.hpp>
#include <weft/gc/ptr.hpp>

#include <array>
#include <atomic>
#include <cstddef>
#include <expected>
#include <iterator>
#include <memory>
#include <optional>
#include <queue>
#include <stack>
#include <tuple>
#include <type_traits>
#include <utility>
#include <variant>

namespace weft::gc {

class FieldTracer;
template <class T>
class AtomicPtr;

namespace detail {

struct References {
  bool are_traced = false;    ///< A tracer finds some.
  bool lack_barrier = false;  ///< Some of those may change without the collector's being told.
  bool opt_in = false;        ///< Some ask for young collections.
  bool are_hidden = false;    ///< There seem to be some that a tracer cannot find.
  bool recurs = false;        ///< It holds a type that it lies in, which can only be elsewhere.

  constexpr References operator|(References other) const noexcept {
    return {are_traced || other.are_traced, lack_barrier || other.lack_barrier,
            opt_in || other.opt_in, are_hidden || other.are_hidden, recurs || other.recurs};
  }
  /// When they lie outside their holder, where a barrier cannot tell whose they are.
  constexpr References elsewhere() const noexcept {
    return {are_traced, are_traced, false, are_hidden, recurs};
  }
};

template <class T, class... Outer>
consteval References references_in();

template <class T>
concept Complete = requires { sizeof(T); };  // NOLINT(bugprone-sizeof-expression)

template <class T>
concept HasTrace = requires(T& object, Tracer& visit) { object.trace(visit); };

template <class Result, class T>
void takes_fields(Result (T::*)(FieldTracer&));
template <class Result, class T>
void takes_fields(Result (T::*)(FieldTracer&) const);

template <class T>
concept HasFieldTrace = requires { detail::takes_fields(&T::trace); };

template <class T>
using ElementOf = std::remove_cvref_t<decltype(*std::begin(std::declval<T&>()))>;

// A path is a range of paths.
template <class T>
concept Container = requires(T& range) { std::end(range); } && !std::is_same_v<ElementOf<T>, T>;

/// The types that a known class holds, in itself or elsewhere.
template <bool IsInline, class... Ts>
struct Parts {
  template <class... Outer>
  static consteval References references() {
    constexpr References all = (References{} | ... | references_in<Ts, Outer...>());
    return IsInline && !(std::is_reference_v<Ts> || ...) ? all : all.elsewhere();
  }
};

template <bool HasBarrier>
struct OnePointer {
  template <class...>
  static consteval References references() {
    return {.are_traced = true, .lack_barrier = !HasBarrier, .opt_in = HasBarrier};
  }
};

template <class Base, class Contents>
struct Known : Contents {
  using Type = Base;
};

// The classes that a tracer knows. Deduction finds one also as a base.
// clang-format off
template <class T> Known<Ptr<T>, OnePointer<false>> known(Ptr<T>*);
template <class T> Known<Field<T>, OnePointer<true>> known(Field<T>*);
template <class T> Known<std::atomic<Ptr<T>>, OnePointer<false>> known(std::atomic<Ptr<T>>*);
template <class T> Known<std::optional<T>, Parts<true, T>> known(std::optional<T>*);
template <class T, class E> Known<std::expected<T, E>, Parts<true, T, E>> known(std::expected<T, E>*);
template <class... Ts> Known<std::variant<Ts...>, Parts<true, Ts...>> known(std::variant<Ts...>*);
template <class... Ts> Known<std::tuple<Ts...>, Parts<true, Ts...>> known(std::tuple<Ts...>*);
template <class A, class B> Known<std::pair<A, B>, Parts<true, A, B>> known(std::pair<A, B>*);
template <class T, class C> Known<std::stack<T, C>, Parts<true, C>> known(std::stack<T, C>*);
template <class T, class C> Known<std::queue<T, C>, Parts<true, C>> known(std::queue<T, C>*);
template <class T, class C, class L>
Known<std::priority_queue<T, C, L>, Parts<true, C>> known(std::priority_queue<T, C, L>*);
template <class T, class D> requires std::is_pointer_v<typename std::unique_ptr<T, D>::pointer>
Known<std::unique_ptr<T, D>, Parts<false, T>> known(std::unique_ptr<T, D>*);
template <class T> Known<std::shared_ptr<T>, Parts<false, T>> known(std::shared_ptr<T>*);
// clang-format on

template <class T>
using KnownAs = decltype(detail::known(static_cast<T*>(nullptr)));
template <class T>
concept IsKnown = requires { typename KnownAs<T>; };

template <class T, std::size_t Size>
void is_fixed_array(std::array<T, Size>*);
template <class T>
concept FixedArray = std::is_array_v<T> || requires(T* array) { detail::is_fixed_array(array); };

template <class T>
inline constexpr bool is_atomic_ptr = false;
template <class T>
inline constexpr bool is_atomic_ptr<AtomicPtr<T>> = true;

#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wnon-virtual-dtor"
#pragma GCC diagnostic ignored "-Weffc++"
struct TraceName {
  int trace;
};
/// Here the name is ambiguous if `T` has any member called so, even a private one.
template <class T>
struct BesideTraceName : T, TraceName {};
#pragma GCC diagnostic pop

template <class T>
consteval bool has_unusable_trace() {
  if constexpr (requires { requires !std::is_member_function_pointer_v<decltype(&T::trace)>; }) {
    return false;  // data
  } else if constexpr (std::is_class_v<T> && !std::is_final_v<T> && std::is_destructible_v<T>) {
    return !requires { &BesideTraceName<T>::trace; };
  } else {
    return requires { &T::trace; };
  }
}

template <class T, class... Outer>
concept HoldsReferences =
    references_in<T, Outer...>().are_traced || references_in<T, Outer...>().are_hidden;

template <class T, bool AllowsReferences, class... Outer>
concept Suits = AllowsReferences || !HoldsReferences<T, Outer...>;

/// Stands for the initialiser of an aggregate's member: of any, or of one without references.
template <bool AllowsReferences, class... Outer>
struct AnyMember {
  // It ties with a constructor that takes anything, which then is not instantiated; but it gives
  // way to those of the standard classes.
  template <class T>
    requires(Suits<T, AllowsReferences, Outer...> && !IsKnown<T>)
  operator T() && {
    std::unreachable();
  }
  template <class T>
    requires(Suits<T, AllowsReferences, Outer...> && IsKnown<T>)
  operator T() const& {
    std::unreachable();
  }

 private:
  // If it were deleted or missing, the initialiser could go on to the member's own first member.
  template <class T>
    requires(!Suits<T, AllowsReferences, Outer...>)
  operator T() && {
    std::unreachable();
  }
};

template <class T, class... Members>
concept BracedFrom = requires { T{Members{}...}; };

/// Whether some list of initialisers fits `T` only if they may hold references. The first `Skip`
/// are for a base that is traced.
template <class T, std::size_t Skip, class... Outer, std::size_t... Index>
consteval bool has_member_with_references(std::index_sequence<Index...> /*members*/) {
  constexpr std::size_t count = sizeof...(Index);
  constexpr bool fits = BracedFrom<T, AnyMember<(Index < count)>...>;
  // A member that has no default needs an initialiser, so a list may also be too short.
  if constexpr (count == 32 || (!fits && (count > 8 || BracedFrom<T>))) {
    return false;
  } else if constexpr (fits && !BracedFrom<T, AnyMember<(Index < Skip), Outer...>...>) {
    return true;
  } else {
    return has_member_with_references<T, Skip, Outer...>(std::make_index_sequence<count + 1>());
  }
}

/// Whether `T` itself, which has no usable `trace`, seems to hold references beside its elements.
template <class T, class... Outer>
consteval bool hides_references() {
  if constexpr (std::is_class_v<T> || std::is_union_v<T>) {
    if constexpr (has_unusable_trace<T>()) {
      return true;
    } else if constexpr (std::is_aggregate_v<T> && !Container<T> && sizeof(T) >= sizeof(void*)) {
      return has_member_with_references<T, (IsKnown<T> ? 1 : 0), T, Outer...>(
          std::make_index_sequence<1>());
    }
  }
  return false;
}

/// `Outer` are the types that it lies in, which a recursive type meets again.
template <class Qualified, class... Outer>
consteval References references_in() {
  using T = std::remove_cvref_t<Qualified>;
  if constexpr (std::is_unbounded_array_v<T>) {
    // Behind an owning pointer, which does not know its length.
    return {.are_hidden = HoldsReferences<std::remove_extent_t<T>, Outer...>};
  } else if constexpr (std::is_scalar_v<T> || !Complete<T>) {
    return {};
  } else if constexpr ((std::is_same_v<T, Outer> || ...)) {
    return {.recurs = true};
  } else if constexpr (HasTrace<T>) {
    return {.are_traced = true,
            .lack_barrier = !HasFieldTrace<T>,
            .opt_in = HasFieldTrace<T> && !is_atomic_ptr<T>};
  } else {
    References found{.are_hidden = hides_references<T, Outer...>()};
    if constexpr (IsKnown<T>) found = found | KnownAs<T>::template references<T, Outer...>();
    if constexpr (Container<T>) {
      found = found | Parts<FixedArray<T>, ElementOf<T>>::template references<T, Outer...>();
    }
    found.lack_barrier |= found.recurs && found.are_traced;
    return found;
  }
}

template <class T>
inline constexpr References references_of = references_in<T>();

// Such programs have always compiled, and must go on doing so under `-Werror`.
#pragma GCC diagnostic push
#if defined(__clang__)
#pragma GCC diagnostic warning "-Wuser-defined-warnings"
#else
#pragma GCC diagnostic warning "-Wattribute-warning"
#endif
template <class T>
[[gnu::always_inline]] inline void warn_of_hidden_references() noexcept {
  weft::detail::references_are_not_traced<T>();
}
#pragma GCC diagnostic pop

}  // namespace detail
}  // namespace weft::gc
