#pragma once

#include <weft/core/detail/thread_state.hpp>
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
  Waiting(Arms arms, ArmOrder order) noexcept
      : arms_(arms.data()), count_(static_cast<std::uint32_t>(arms.size())), order_(order) {}

  /// Goes as far as it can. True: the wait is over, see `verdict`. False: park, then call again.
  bool advance(Waiter& waiter);

  /// Publishes the waiter as parked; see `WaitState::park`. A fiber must be off its stack.
  [[nodiscard]] bool commit_park(Waiter& waiter) const noexcept {
    return waiter.state.park(sequence_, !waiter.shielded);
  }

  /// Called before `advance` by a waiter whose turn ran out. True: its deadline has ended the wait.
  bool begin_turn(const Waiter& waiter) noexcept;

  /// The first round of tries, for a caller that `may_try_at_once`. True: the wait is over.
  bool try_at_once();

  /// Skips the first round of tries, which the caller has just made.
  void mark_tried() noexcept { phase_ = Phase::tried; }

  /// The arm is `no_arm` after an interruption.
  Verdict verdict() const noexcept { return {arm_, outcome_}; }
  Arms arms() const noexcept { return {arms_, count_}; }
  std::uint32_t sequence() const noexcept { return sequence_; }
  bool has_alarm() const noexcept { return alarm_ != nullptr; }

 private:
  friend struct DebugLayout;
  enum class Phase : std::uint8_t { fresh, tried, enlisted, partly_enlisted };

  bool finish(Verdict verdict) noexcept;
  bool try_arms(const Waiter& waiter);
  bool set_alarm(Waiter& waiter);
  bool enlist_arms(Waiter& waiter) noexcept;
  bool settle(Waiter& waiter);

  Operation* const* arms_ = nullptr;
  Alarm* alarm_ = nullptr;
  std::uint32_t count_ = 0;
  std::uint32_t sequence_ = 0;
  // While enlisted, the arm that the alarm is for; while partly enlisted, the arm that declined.
  std::uint32_t arm_ = no_arm;
  // No bit-fields: reading a word that was just written in part stalls the processor.
  Outcome outcome_ = Outcome::ready;
  Phase phase_ = Phase::fresh;
  ArmOrder order_ = ArmOrder::fair;
};

/// Counts an operation against the caller's turn. False if the caller is cancelled or its turn is
/// over, in which case it must not take the shortcut of a bare `try_complete`.
inline bool may_try_at_once() noexcept {
  ThreadState& thread = this_thread();
  const Waiter* task = thread.task.load(std::memory_order_relaxed);
  return --thread.turn_left > 0 && !(task && task->is_cancelled());
}

/// Starts a new turn if the last one is used up. True if it was, and the caller should yield.
bool renew_turn() noexcept;

/// Yields if the turn has no room for one more operation. `ready`, or the interruption that it met.
Outcome secure_turn();

/// The first arm that completes without waiting, or `no_arm`.
std::uint32_t try_each(Arms arms, ArmOrder order);

/// Waits as the calling task or thread. `tried` says that the arms have just been tried.
Verdict block_on(Arms arms, ArmOrder order, bool tried);

}  // namespace weft::detail
