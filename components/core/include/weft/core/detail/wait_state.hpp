#pragma once

// The one atomic word behind every waiter: fiber, coroutine or thread.
//
// Invariants
// - A wait is named by the sequence number that the word had when the wait began, so beginning one
//   writes nothing. The compare-and-swap that raises the number claims the wait and records why.
// - A claim that lands before `park` is the "woken early" latch: `park` sees it and refuses.
// - Whoever clears `parked` must resume the waiter, and nobody else may. Each transition returns
//   whether its caller did, so a waiter is resumed once per park.
// - `parked` is not cleared while `delivering` (the claimer is still writing the result) or
//   `frozen` (an inspector is reading the waiter's stack).
//
// Every change is an acquire-release read-modify-write, so the changes form one chain: what the
// waiter wrote before `park` reaches its resumer, and what a claimer wrote before `deliver`
// reaches the waiter.

#include <weft/core/detail/atomic.hpp>
#include <weft/core/outcome.hpp>

#include <cstdint>

namespace weft::detail {

/// The arm recorded by a claim that no operation made: cancellation, an alarm, or the waiter.
inline constexpr std::uint32_t no_arm = 0xffff;

struct Verdict {
  std::uint32_t arm;
  Outcome outcome;
};

class WaitState {
 public:
  enum class Claim : std::uint8_t { lost, must_deliver, must_resume };

  std::uint32_t sequence() const noexcept {
    return sequence_of(word_.load(std::memory_order_relaxed));
  }
  bool cancel_requested() const noexcept {
    return (word_.load(std::memory_order_acquire) & cancel) != 0;
  }

  /// Whether it is in an unclaimed wait, and nobody is reading it.
  bool is_parked() const noexcept {
    return (word_.load(std::memory_order_acquire) & (open | frozen)) == open;
  }

  /// Whether wait `sequence` is claimed and delivered, so that there is no need to park.
  bool is_settled(std::uint32_t sequence) const noexcept {
    const Word word = word_.load(std::memory_order_acquire);
    return sequence_of(word) != sequence && (word & delivering) == 0;
  }

  /// How the last wait ended. For the waiter, once it runs again.
  Verdict verdict() const noexcept {
    const Word word = word_.load(std::memory_order_relaxed);
    return {static_cast<std::uint32_t>(word >> arm_shift) & no_arm,
            static_cast<Outcome>((word >> outcome_shift) & outcome_mask)};
  }

  Claim claim(std::uint32_t sequence, Verdict verdict) noexcept {
    Word word = word_.load(std::memory_order_relaxed);
    while (sequence_of(word) == sequence) {
      const bool resume = is_resumable(word);
      const Word next = decided(word, verdict);
      if (change(word, resume ? next & ~parked : next | delivering)) {
        return resume ? Claim::must_resume : Claim::must_deliver;
      }
    }
    return Claim::lost;
  }

  /// Follows `Claim::must_deliver`. True if the caller must resume the waiter.
  [[nodiscard]] bool deliver() noexcept {
    Word word = word_.load(std::memory_order_relaxed);
    for (;;) {
      const bool resume = is_resumable(word);
      if (change(word, word & ~(resume ? delivering | parked : delivering))) return resume;
    }
  }

  /// Publishes the waiter as parked; from then on another thread may run it. False if the wait is
  /// already over, and the waiter goes on.
  [[nodiscard]] bool park(std::uint32_t sequence, bool cancellable) noexcept {
    Word word = word_.load(std::memory_order_acquire);
    for (;;) {
      if (sequence_of(word) != sequence) {
        if ((word & delivering) == 0) return false;
        if (change(word, word | parked)) return true;
      } else if (cancellable && (word & cancel) != 0) {
        if (change(word, decided(word, {no_arm, Outcome::cancelled}))) return false;
      } else if (change(word, word | parked | open | (cancellable ? wakes_on_cancel : 0))) {
        return true;
      }
    }
  }

  /// Sticky. True if the caller must resume the waiter. `is_same_task` guards against the reuse of
  /// the word; see `reset`.
  [[nodiscard]] bool request_cancel(auto is_same_task) noexcept {
    Word word = word_.load(std::memory_order_acquire);
    while (is_same_task()) {
      const bool claims = (word & wakes_on_cancel) != 0;
      const bool resume = claims && is_resumable(word);
      const Word next = (claims ? decided(word, {no_arm, Outcome::cancelled}) : word) | cancel;
      if (change(word, resume ? next & ~parked : next)) return resume;
    }
    return false;
  }

  /// Keeps a waiter parked until `thaw`. False unless it is parked in an unclaimed wait.
  [[nodiscard]] bool freeze() noexcept {
    Word word = word_.load(std::memory_order_relaxed);
    while ((word & (open | frozen)) == open) {
      if (change(word, word | frozen)) return true;
    }
    return false;
  }

  /// True if the wait ended meanwhile, and the caller must resume the waiter.
  [[nodiscard]] bool thaw() noexcept {
    Word word = word_.load(std::memory_order_relaxed);
    for (;;) {
      const bool resume = (word & (open | delivering)) == 0;
      if (change(word, word & ~(resume ? frozen | parked : frozen))) return resume;
    }
  }

  /// Readies the word of a finished task for the next, once `is_same_task` is false. A late
  /// `request_cancel` is either overwritten here, or fails on the new sequence and asks again.
  void reset() noexcept { restart_at(sequence() + 1U); }
  /// `sequence` is one that no ticket has.
  void restart_at(std::uint32_t sequence) noexcept {
    word_.store(Word{sequence} << sequence_shift, std::memory_order_release);
  }

 private:
  using Word = std::uint64_t;
  static constexpr Word parked = 1;
  static constexpr Word open = 2;  // parked, and not claimed yet
  static constexpr Word wakes_on_cancel = 4;
  static constexpr Word delivering = 8;
  static constexpr Word frozen = 16;
  static constexpr Word cancel = 32;
  static constexpr int outcome_shift = 6;
  static constexpr Word outcome_mask = 7;
  static constexpr int arm_shift = 10;
  static constexpr int sequence_shift = 32;

  static std::uint32_t sequence_of(Word word) noexcept {
    return static_cast<std::uint32_t>(word >> sequence_shift);
  }
  static bool is_resumable(Word word) noexcept { return (word & (parked | frozen)) == parked; }
  static Word decided(Word word, Verdict verdict) noexcept {
    return (Word{sequence_of(word) + 1U} << sequence_shift) | (Word{verdict.arm} << arm_shift) |
           (static_cast<Word>(verdict.outcome) << outcome_shift) |
           (word & (parked | frozen | cancel));
  }

  /// On failure `word` holds the new value, and the caller decides afresh.
  bool change(Word& word, Word next) noexcept {
    return word_.compare_exchange_weak(word, next, std::memory_order_acq_rel,
                                       std::memory_order_acquire);
  }

  Atomic<Word> word_{0};
};

}  // namespace weft::detail
