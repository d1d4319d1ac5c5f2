#pragma once

// Waiting for the first of several operations. Exactly one takes effect; the others do nothing.
// Pass a send as an lvalue to keep its value when it loses.

#include <weft/core/detail/waiting.hpp>
#include <weft/core/operation.hpp>

#include <array>
#include <cstddef>
#include <optional>
#include <tuple>
#include <variant>
#include <vector>

namespace weft {

/// Each arm's result, by index. A cancellation or a deadline is reported as the first arm's error.
template <Waitable... Ops>
using SelectResult = std::variant<ResultOf<Ops>...>;

namespace detail {

template <class Variant, std::size_t Index = 0, class Op, class... Rest>
Variant take_selected(Verdict verdict, Op& op, Rest&... rest) {
  if constexpr (sizeof...(Rest) > 0) {
    if (verdict.arm != Index && verdict.arm != no_arm) {
      return take_selected<Variant, Index + 1>(verdict, rest...);
    }
  }
  // An operation whose `take` acts on an interruption offers `decline`, which only reports it.
  if constexpr (requires { op.decline(verdict.outcome); }) {
    if (verdict.arm == no_arm) {
      return Variant(std::in_place_index<Index>, op.decline(verdict.outcome));
    }
  }
  return Variant(std::in_place_index<Index>, op.take(verdict.outcome));
}

template <class Op>
[[gnu::always_inline]] inline bool may_be_ready([[maybe_unused]] const Op& op) noexcept {
  if constexpr (requires { op.is_stalled(ArmHint()); }) {
    return !op.is_stalled(ArmHint());
  } else {
    return true;
  }
}

/// Draws the arm to try first, among those that may be ready. It takes no branch for each, since
/// the processor cannot predict which are.
template <class... Ops>
[[gnu::always_inline]] inline std::uint32_t draw_likely_arm(const Ops&... ops) noexcept {
  constexpr std::uint32_t bits_per_arm = 4;
  constexpr std::uint32_t most_arms = 1U << bits_per_arm;
  if constexpr (sizeof...(Ops) < 2 || sizeof...(Ops) > most_arms) {
    return no_arm;
  } else {
    std::uint64_t likely = 0;
    std::uint32_t count = 0;
    std::uint64_t arm = 0;
    const auto add_if = [&](bool is_likely) __attribute__((always_inline)) {
      const auto one_if_so = static_cast<std::uint32_t>(is_likely);
      likely |= (arm++ * one_if_so) << (bits_per_arm * count);
      count += one_if_so;
    };
    (add_if(detail::may_be_ready(ops)), ...);
    return (likely >> (bits_per_arm * this_thread().next_random(count))) % most_arms;
  }
}

/// `ops` are the arms, where their types are known.
template <class... Ops>
[[gnu::always_inline]] inline Verdict select_among(Arms arms, ArmOrder order, const Ops&... ops) {
  const bool tried = may_try_at_once();
  const std::uint32_t likely = order == ArmOrder::fair ? draw_likely_arm(ops...) : no_arm;
  const std::uint32_t arm = tried ? try_each(arms, order, likely) : no_arm;
  return arm != no_arm ? Verdict{arm, Outcome::ready} : block_on(arms, order, tried);
}

template <class... Ops>
SelectResult<Ops...> select_with(ArmOrder order, Ops&... ops) {
  const std::array<Operation*, sizeof...(Ops)> arms{&ops...};
  return take_selected<SelectResult<Ops...>>(select_among(arms, order, ops...), ops...);
}

/// What `co_await` needs of a select.
template <class S>
concept Selecting = requires(S& selection, Verdict verdict) {
  { selection.begin_wait() } -> std::same_as<Waiting>;
  selection.likely_arm();
  selection.end_wait(verdict);
};

template <class... Ops>
class [[nodiscard]] Selection {
 public:
  explicit Selection(ArmOrder order, Ops&&... ops)
      : ops_(std::forward<Ops>(ops)...), order_(order) {}

  Waiting begin_wait() {
    std::apply([this](auto&... ops) { arms_ = {&ops...}; }, ops_);
    return {arms_, order_};
  }

  std::uint32_t likely_arm() const noexcept {
    return std::apply([](const auto&... ops) { return detail::draw_likely_arm(ops...); }, ops_);
  }

  SelectResult<Ops...> end_wait(Verdict verdict) {
    return std::apply(
        [&](auto&... ops) { return take_selected<SelectResult<Ops...>>(verdict, ops...); }, ops_);
  }

 private:
  std::tuple<Ops...> ops_;
  std::array<Operation*, sizeof...(Ops)> arms_{};
  ArmOrder order_;
};

}  // namespace detail

/// Waits for one of `ops`, chosen at random among those that are ready. Otherwise like `wait`.
template <Waitable... Ops>
[[nodiscard]] SelectResult<Ops...> select(Ops&&... ops) {
  return detail::select_with(detail::ArmOrder::fair, ops...);
}

/// `select` that prefers earlier arms, and may starve later ones.
template <Waitable... Ops>
[[nodiscard]] SelectResult<Ops...> select_in_order(Ops&&... ops) {
  return detail::select_with(detail::ArmOrder::listed, ops...);
}

/// `select` that never waits, and ignores cancellation. It tries the arms one after another, and is
/// empty if none was ready when tried. So it finds an arm that stays ready throughout the call, but
/// may miss two that another thread makes ready in turns.
template <Waitable... Ops>
[[nodiscard]] std::optional<SelectResult<Ops...>> try_select(Ops&&... ops) {
  const std::array<Operation*, sizeof...(Ops)> arms{&ops...};
  const std::uint32_t arm = detail::try_each(arms, detail::ArmOrder::fair);
  if (arm == detail::no_arm) return std::nullopt;
  return detail::take_selected<SelectResult<Ops...>>({arm, Outcome::ready}, ops...);
}

/// `select` for `co_await`.
template <Waitable... Ops>
detail::Selection<Ops...> async_select(Ops&&... ops) {
  return detail::Selection<Ops...>(detail::ArmOrder::fair, std::forward<Ops>(ops)...);
}

/// `select_in_order` for `co_await`.
template <Waitable... Ops>
detail::Selection<Ops...> async_select_in_order(Ops&&... ops) {
  return detail::Selection<Ops...>(detail::ArmOrder::listed, std::forward<Ops>(ops)...);
}

/// The arm of a `SelectSet` that won. Its result is `op.take(outcome)`, which must be called.
struct Selected {
  std::size_t index;
  Outcome outcome;
};

namespace detail {

class [[nodiscard]] SetSelection {
 public:
  explicit SetSelection(const std::vector<Operation*>& arms) noexcept : arms_(&arms) {}

  Waiting begin_wait() const noexcept { return {*arms_, ArmOrder::fair}; }
  static std::uint32_t likely_arm() noexcept { return no_arm; }
  static Result<Selected> end_wait(Verdict verdict) noexcept;

 private:
  const std::vector<Operation*>* arms_;
};

}  // namespace detail

/// A fair select whose arms are known only at run time. It refers to the operations, which must
/// stay where they are. For one waiter at a time.
class SelectSet {
 public:
  static constexpr std::size_t max_size = detail::no_arm;

  /// Returns the arm's index. Throws `std::length_error` past `max_size`.
  std::size_t add(Operation& op);
  void clear() noexcept { arms_.clear(); }
  std::size_t size() const noexcept { return arms_.size(); }
  bool empty() const noexcept { return arms_.empty(); }

  /// Errors: `cancelled`, `timed_out`. An empty set waits for one of those.
  [[nodiscard]] Result<Selected> wait();
  /// Like `try_select`. Error: `would_block`.
  [[nodiscard]] Result<Selected> try_wait();

  /// `wait` for `co_await`. It refers to the set.
  detail::SetSelection async_wait() noexcept { return detail::SetSelection(arms_); }

 private:
  std::vector<Operation*> arms_;
};

}  // namespace weft
