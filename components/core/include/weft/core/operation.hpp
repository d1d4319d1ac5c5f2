#pragma once

// The wait protocol. `wait`, `select`, `co_await`, deadlines and cancellation know only this.

#include <weft/core/clock.hpp>
#include <weft/core/detail/waiter.hpp>
#include <weft/core/outcome.hpp>
#include <weft/core/wait_target.hpp>

#include <concepts>
#include <cstdint>
#include <type_traits>
#include <utility>

namespace weft {

class Ticket;

namespace detail {
void prefetch_waiter(const Ticket& ticket) noexcept;
void prefetch_wait(const Ticket& claimed) noexcept;
}  // namespace detail

/// The right to end one wait through one of its operations. Any thread may use it, from `enlist`
/// until the operation is withdrawn or woken.
///
/// A waker, under the primitive's lock, unlinks the operation and claims. If that succeeds it
/// writes the result, unlocks, and wakes. Unlocking first lets the waiter destroy the primitive.
class Ticket {
 public:
  Ticket() = default;
  Ticket(const Ticket&) = default;
  // Field by field: g++ copies a whole one from its registers through memory, which stalls.
  // NOLINTNEXTLINE(bugprone-unhandled-self-assignment): plain values
  Ticket& operator=(const Ticket& other) noexcept {
    waiter_ = other.waiter_;
    sequence_ = other.sequence_;
    arm_and_flags_ = other.arm_and_flags_;
    return *this;
  }

  /// Decides the wait, unless another arm, a deadline or a cancellation has. After true the waiter
  /// stays put until `wake`, which must follow.
  [[nodiscard]] bool claim(Outcome outcome = Outcome::ready) noexcept {
    using Claim = detail::WaitState::Claim;
    const Claim claim = waiter_->state.claim(sequence_, {arm_and_flags_ & detail::no_arm, outcome});
    if (claim == Claim::lost) return false;
    if (claim == Claim::must_resume) arm_and_flags_ |= must_resume;
    return true;
  }

  /// Lets the waiter go on. The operation may be gone before this returns.
  void wake() const noexcept {
    detail::Waiter* waiter = waiter_;
    if ((arm_and_flags_ & must_resume) != 0 || waiter->state.deliver()) waiter->resume();
  }

  /// Whether the wait is still undecided. True may be stale at once; false is final.
  bool is_open() const noexcept { return waiter_->state.sequence() == sequence_; }
  /// Whether both are arms of one select, which must not meet itself.
  bool same_waiter(const Ticket& other) const noexcept { return waiter_ == other.waiter_; }
  /// True only if the wait has no other arm, and `take` is called even after an interruption.
  bool is_alone() const noexcept { return (arm_and_flags_ & only_arm) != 0; }
  TaskId task_id() const noexcept { return waiter_->id.load(std::memory_order_relaxed); }

 private:
  friend class detail::Waiting;
  friend void detail::prefetch_waiter(const Ticket& ticket) noexcept;
  friend void detail::prefetch_wait(const Ticket& claimed) noexcept;
  static constexpr std::uint32_t only_arm = 1U << 30;
  static constexpr std::uint32_t must_resume = 1U << 31;

  Ticket(detail::Waiter& waiter, std::uint32_t sequence, std::uint32_t arm, bool alone) noexcept
      : waiter_(&waiter), sequence_(sequence), arm_and_flags_(arm | (alone ? only_arm : 0)) {}

  detail::Waiter* waiter_ = nullptr;
  std::uint32_t sequence_ = 0;
  std::uint32_t arm_and_flags_ = 0;
};

/// Something that can be waited for. Making one does nothing; it acts only inside a wait, and does
/// not move during one. Derive a `final` class, and add
///
///     R take(Outcome outcome);
///
/// which is called once per wait, on the arm that ended the wait, and turns the outcome into a
/// result. A class may also add `bool try_alone()`, which takes the place of the first
/// `try_complete` in a plain `wait` or `co_await`. It may say false in order to do the work in a
/// batch, from `enlist`. If `take` acts on an interruption, add `R decline(Outcome)`, which only
/// reports it: an interrupted select calls that on its first arm instead. All calls but `describe`
/// come from the waiter, though not always on the same thread.
class Operation {
 public:
  /// Finishes now if that needs no waiting, also with an error of its own; `take(Outcome::ready)`
  /// then follows. No arm of the wait is enlisted during the call. An exception ends the wait.
  virtual bool try_complete() = 0;

  /// Leaves `ticket` where a waker will find it, and returns true. Returns false, having done
  /// nothing, if `try_complete` is worth another go: check that under the lock that wakers hold.
  ///
  /// A waker may hand the result over (`ready`, `closed`), or claim with `Outcome::retry`. After
  /// `retry` this arm is tried before any other and before any interruption, so waking one waiter
  /// is enough.
  virtual bool enlist(Ticket ticket) noexcept = 0;

  /// Takes the ticket back; afterwards no waker touches it or this operation. Called on every
  /// enlisted arm except one whose own ticket was claimed. It may wait, with `wait_shielded`.
  virtual void withdraw() noexcept = 0;

  /// When to try again although nobody has woken it. Asked just before `enlist`.
  virtual TimePoint retry_at() const noexcept { return never; }

  /// Called from an inspector's thread while the waiter is held parked. A waker may be at work on
  /// the operation, so read only constants, atomics, and what a lock of yours covers.
  virtual WaitTarget describe() const = 0;

 protected:
  Operation() = default;
  Operation(const Operation&) = default;
  Operation& operator=(const Operation&) = default;
  ~Operation() = default;
};

template <class Op>
concept Waitable = std::derived_from<std::remove_cvref_t<Op>, Operation> &&
                   requires(std::remove_cvref_t<Op>& op) { op.take(Outcome::ready); };

template <Waitable Op>
using ResultOf = decltype(std::declval<std::remove_cvref_t<Op>&>().take(Outcome::ready));

namespace detail {

// For a waker of many, whose cache misses then overlap: before it claims, and before it wakes.
// Unless they are inlined first, g++ takes them for functions without effect, and drops the calls.
[[gnu::always_inline]] inline void prefetch_waiter(const Ticket& ticket) noexcept {
  __builtin_prefetch(ticket.waiter_, 1);
  __builtin_prefetch(reinterpret_cast<const char*>(ticket.waiter_) + cache_line, 1);
}

[[gnu::always_inline]] inline void prefetch_wait(const Ticket& claimed) noexcept {
  // A waiter that has not parked yet may still be writing the pointer.
  if ((claimed.arm_and_flags_ & Ticket::must_resume) == 0) return;
  // Around the wait lies what runs first: a coroutine's frame, or the top of a stack.
  const auto wait = reinterpret_cast<std::uintptr_t>(claimed.waiter_->waiting);
  for (std::uintptr_t line = wait - 3 * cache_line; line < wait + 3 * cache_line;
       line += cache_line) {
    __builtin_prefetch(reinterpret_cast<const void*>(line), 1);
  }
}

/// An operation that has `bool is_stalled(ArmHint)` says by true that `try_complete` would fail.
struct ArmHint {};

/// The first try of a wait that has no other arm.
template <Waitable Op>
[[gnu::always_inline]] inline bool try_sole_arm(Op& op) {
  if constexpr (requires { op.try_alone(); }) {
    return op.try_alone();
  } else {
    return op.try_complete();
  }
}

}  // namespace detail
}  // namespace weft
