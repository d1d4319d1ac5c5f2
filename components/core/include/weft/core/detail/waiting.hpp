#pragma once

#include <weft/core/detail/thread_state.hpp>
#include <weft/core/detail/turn.hpp>
#include <weft/core/operation.hpp>

#include <cstdint>
#include <span>

namespace weft {
class Alarm;
}

namespace weft::detail {

using Arms = std::span<Operation* const>;

enum class ArmOrder : std::uint8_t { fair, listed };

/// One wait over one or more arms, as a state machine, so that a thread, a fiber and a suspended
/// coroutine all go through the same code. Every call is made as the waiter.
class Waiting {
 public:
  Waiting() = default;
  explicit Waiting(Operation& op) noexcept : sole_arm_(&op), count_(1), order_(ArmOrder::listed) {}
  Waiting(Arms arms, ArmOrder order) noexcept
      : arms_(arms.data()), count_(static_cast<std::uint16_t>(arms.size())), order_(order) {
    if (count_ == 1) sole_arm_ = arms.front();
  }

  /// Goes as far as it can. True: the wait is over, see `verdict`. False: park if it `is_enlisted`,
  /// or else give way, and then call again.
  bool advance(Waiter& waiter) {
    return count_ == 1 ? advance_sole(waiter) : advance_several(waiter);
  }

  bool is_enlisted() const noexcept { return phase_ >= Phase::enlisted; }

  /// Publishes the waiter as parked; see `WaitState::park`. A fiber must be off its stack.
  [[nodiscard]] bool commit_park(Waiter& waiter) const noexcept {
    return waiter.state.park(sequence(waiter), !waiter.shielded);
  }

  /// Takes the place of `advance` for a waiter that was interrupted before it could try.
  void end_untried(Outcome interruption) noexcept { finish({no_arm, interruption}); }

  /// The first round of tries, for a caller that `may_try_at_once`. True: the wait is over.
  bool try_at_once(std::uint32_t likely = no_arm);

  /// Comes before the first `advance`. `tried` skips the first round of tries, which the caller has
  /// just made.
  void begin(bool tried) noexcept {
    outcome_ = Outcome::retry;
    phase_ = tried ? Phase::tried : Phase::fresh;
  }

  /// The arm is `no_arm` after an interruption. The outcome is `ready` before `begin`, and `retry`
  /// from then until the wait is over, so also after `advance` has thrown.
  Verdict verdict() const noexcept { return {arm_, outcome_}; }
  Arms arms() const noexcept { return {count_ == 1 ? &sole_arm_ : arms_, count_}; }
  Operation& sole_arm() const noexcept { return *sole_arm_; }
  /// Until the wait is claimed.
  bool has_alarm() const noexcept { return alarm_ != nullptr; }

  /// The number of the wait, while it is enlisted. The waiter's is the same or, once claimed, one
  /// more, so the low byte is enough to tell.
  std::uint32_t sequence(const Waiter& waiter) const noexcept {
    const std::uint32_t now = waiter.state.sequence();
    return now - static_cast<std::uint8_t>(now - sequence_low_byte_);
  }

 private:
  friend struct DebugLayout;
  friend Verdict block_on(Arms arms, ArmOrder order, bool tried);
  friend Outcome block_on(Operation& op, bool tried);
  enum class Phase : std::uint8_t { fresh, tried, enlisted, partly_enlisted };

  bool advance_sole(Waiter& waiter);
  bool advance_several(Waiter& waiter);
  // `arms` is a span. Where its size is 1 at compile time, the loops over it vanish.
  bool advance_over(auto arms, Waiter& waiter);
  Verdict block_over(auto arms, bool tried);
  bool set_alarm(auto arms, Waiter& waiter, std::uint32_t sequence);
  bool enlist_arms(auto arms, Waiter& waiter, std::uint32_t sequence) noexcept;
  bool settle(auto arms, Waiter& waiter);
  bool try_arms(const Waiter& waiter);
  bool finish(Verdict verdict) noexcept;

  // Kept small, as each `co_await` puts one in its coroutine's frame.
  union {
    Operation* const* arms_ = nullptr;
    Operation* sole_arm_;  // if `count_` is 1
  };
  union {
    Alarm* alarm_ = nullptr;
    std::uint64_t enlisting_seed_;  // while partly enlisted, when the alarm has been released
  };
  std::uint16_t count_ = 0;
  // While enlisted, the arm that the alarm is for; while partly enlisted, how many arms are.
  std::uint16_t arm_ = no_arm;
  // No bit-fields: reading a word that was just written in part stalls the processor.
  std::uint8_t sequence_low_byte_ = 0;
  Outcome outcome_ = Outcome::ready;
  Phase phase_ = Phase::fresh;
  ArmOrder order_ = ArmOrder::fair;
};

/// The first arm that completes without waiting, or `no_arm`. A fair order begins at `likely`,
/// which was drawn among arms that include all the ready ones.
std::uint32_t try_each(Arms arms, ArmOrder order, std::uint32_t likely = no_arm);

/// Waits as the calling task or thread. `tried` is what `may_try_at_once` has just said; if true,
/// the arms have been tried since.
Verdict block_on(Arms arms, ArmOrder order, bool tried);
Outcome block_on(Operation& op, bool tried);

}  // namespace weft::detail
