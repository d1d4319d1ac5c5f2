// A wait goes round: try every arm; set the alarm and enlist every arm; park; withdraw. No arm is
// enlisted while one is tried, so an operation that meets a partner claims the partner alone, and
// two selects cannot hold each other up.

#include <weft/core/detail/thread_state.hpp>
#include <weft/core/detail/waiting.hpp>
#include <weft/core/driver.hpp>

#include <array>
#include <stdexcept>

#include "shuffle.hpp"
#include "thread_record.hpp"

namespace weft::detail {
namespace {

[[gnu::noinline]] std::uint32_t try_shuffled(Arms arms, std::uint32_t tried) {
  const auto count = static_cast<std::uint32_t>(arms.size());
  const auto draw = [](std::uint32_t bound) { return this_thread().next_random(bound); };
  std::uint32_t last = no_arm;
  const auto fails = [&](std::uint32_t arm) {
    return arm == tried || !arms[last = arm]->try_complete();
  };
  // Blind draws are as fair as a shuffle, and spare a large set its cost if many arms are ready.
  constexpr int blind_draws = 8;
  for (int draws = 0; count > most_shuffled_in_place && draws < blind_draws; ++draws) {
    if (!fails(draw(count))) return last;
  }
  return in_random_order(count, draw, fails) ? no_arm : last;
}

/// Calls `visit` with the first `most` of `count` arms in the order of enlisting, until it returns
/// false. Returns how many times it returned true. A fair order is random, because of two arms on
/// one primitive the one that enlists first is woken first.
[[gnu::always_inline]] inline std::uint32_t in_enlisting_order(std::size_t count, std::size_t most,
                                                               ArmOrder order,
                                                               std::uint64_t& random, auto visit) {
  std::uint32_t done = 0;
  if (count <= 1 || order == ArmOrder::listed) {
    while (done < most && visit(done)) ++done;
  } else {
    in_random_order(
        static_cast<std::uint32_t>(count),
        [&](std::uint32_t bound) { return draw_below(bound, random); },
        [&](std::uint32_t arm) {
          if (done == most || !visit(arm)) return false;
          ++done;
          return true;
        });
  }
  return done;
}

Alarms& alarms_for(const Waiter& waiter) {
  ThreadState& thread = this_thread();
  if (waiter.blocks_thread) return ThreadRecord::of(thread);
  if (!thread.alarms) {
    throw std::logic_error(
        "weft: a task waited with a deadline, but its scheduler has no timers; add "
        "weft::timers::plugin() to Config::plugins, or use weft::run");
  }
  return *thread.alarms;
}

}  // namespace

std::uint32_t try_each(Arms arms, ArmOrder order, std::uint32_t likely) {
  if (order == ArmOrder::fair && arms.size() > 1) {
    const std::uint32_t first =
        likely != no_arm ? likely
                         : this_thread().next_random(static_cast<std::uint32_t>(arms.size()));
    return arms[first]->try_complete() ? first : try_shuffled(arms, first);
  }
  for (std::uint32_t arm = 0; arm < arms.size(); ++arm) {
    if (arms[arm]->try_complete()) return arm;
  }
  return no_arm;
}

bool Waiting::finish(Verdict verdict) noexcept {
  arm_ = static_cast<std::uint16_t>(verdict.arm);
  outcome_ = verdict.outcome;
  return true;
}

bool Waiting::try_arms(const Waiter& waiter) {
  return waiter.is_cancelled() ? finish({no_arm, Outcome::cancelled}) : try_at_once();
}

bool Waiting::try_at_once(std::uint32_t likely) {
  const std::uint32_t arm = try_each(arms(), order_, likely);
  return arm != no_arm && finish({arm, Outcome::ready});
}

// False if the deadline has passed.
[[gnu::always_inline]] inline bool Waiting::set_alarm(auto arms, Waiter& waiter,
                                                      std::uint32_t sequence) {
  TimePoint time = waiter.deadline;
  if (time != never && has_passed(time)) return false;
  arm_ = no_arm;
  for (std::uint32_t arm = 0; arm < arms.size(); ++arm) {
    if (const TimePoint retry_at = arms[arm]->retry_at(); retry_at < time) {
      time = retry_at;
      arm_ = static_cast<std::uint16_t>(arm);
    }
  }
  if (time != never) {
    alarm_ = &alarms_for(waiter).set(time, Ticket(waiter, sequence, no_arm, false),
                                     arm_ == no_arm ? Outcome::timed_out : Outcome::retry);
  }
  return true;
}

// False if an arm declined before any ticket was out, so that there is nothing to settle.
[[gnu::always_inline]] inline bool Waiting::enlist_arms(auto arms, Waiter& waiter,
                                                        std::uint32_t sequence) noexcept {
  // A `SelectSet`, which is always fair, reports an interruption without asking its arm.
  const bool alone = arms.size() == 1 && order_ == ArmOrder::listed;
  const std::uint64_t seed = arms.size() > 1 ? this_thread().random : 0;
  std::uint64_t random = seed;  // a copy, which no `enlist` can disturb
  const std::uint32_t enlisted = in_enlisting_order(
      arms.size(), arms.size(), order_, random,
      [&](std::uint32_t arm) { return arms[arm]->enlist(Ticket(waiter, sequence, arm, alone)); });
  if (arms.size() > 1) this_thread().random = random;
  if (enlisted == arms.size()) [[likely]] {
    phase_ = Phase::enlisted;
    return true;
  }
  if (enlisted == 0 && !alarm_) {
    phase_ = Phase::fresh;
    return false;
  }
  Ticket own(waiter, sequence, no_arm, false);
  if (own.claim(Outcome::retry)) own.wake();
  if (alarm_) alarm_->release();
  enlisting_seed_ = seed;
  arm_ = static_cast<std::uint16_t>(enlisted);
  phase_ = Phase::partly_enlisted;
  return true;
}

// True if the claim ended the wait.
[[gnu::always_inline]] inline bool Waiting::settle(auto arms, Waiter& waiter) {
  const Verdict verdict = waiter.state.verdict();  // first, as `withdraw` may wait
  const auto withdraw = [&](std::uint32_t arm) {
    if (arm != verdict.arm) arms[arm]->withdraw();
    return true;
  };
  if (std::exchange(phase_, Phase::fresh) == Phase::partly_enlisted) [[unlikely]] {
    std::uint64_t random = enlisting_seed_;
    alarm_ = nullptr;
    in_enlisting_order(arms.size(), std::exchange(arm_, no_arm), order_, random, withdraw);
  } else {
    if (alarm_) std::exchange(alarm_, nullptr)->release();
    for (std::uint32_t arm = 0; arm < arms.size(); ++arm) withdraw(arm);
  }
  if (verdict.outcome == Outcome::timed_out) waiter.note_timeout();
  if (verdict.outcome != Outcome::retry) return finish(verdict);
  const std::uint32_t hinted = verdict.arm != no_arm ? verdict.arm : arm_;
  return hinted != no_arm && arms[hinted]->try_complete() && finish({hinted, Outcome::ready});
}

[[gnu::always_inline]] inline bool Waiting::advance_over(auto arms, Waiter& waiter) {
  for (;;) {
    if (phase_ >= Phase::enlisted && settle(arms, waiter)) return true;
    if (phase_ == Phase::fresh && try_arms(waiter)) return true;
    const std::uint32_t sequence = waiter.state.sequence();
    sequence_low_byte_ = static_cast<std::uint8_t>(sequence);
    if (!set_alarm(arms, waiter, sequence)) {
      waiter.note_timeout();
      return finish({no_arm, Outcome::timed_out});
    }
    if (enlist_arms(arms, waiter, sequence) && !waiter.state.is_settled(sequence)) {
      waiter.waiting = this;
      return false;
    }
    if (!is_enlisted() && take_request_to_yield()) return false;
  }
}

bool Waiting::advance_sole(Waiter& waiter) {
  return advance_over(std::span<Operation* const, 1>(&sole_arm_, 1), waiter);
}

bool Waiting::advance_several(Waiter& waiter) { return advance_over(Arms(arms_, count_), waiter); }

[[gnu::always_inline]] inline Verdict Waiting::block_over(auto arms, bool tried) {
  if (!tried) {
    if (const Outcome outcome = give_way(); outcome != Outcome::ready) return {no_arm, outcome};
  }
  Waiter& waiter = current_waiter();
  begin(tried);
  while (!advance_over(arms, waiter)) is_enlisted() ? waiter.park() : waiter.give_way();
  return verdict();
}

// Never inlined, as the scan for leaks takes these frames to hold no variable of the program's.
[[gnu::noinline]] Verdict block_on(Arms arms, ArmOrder order, bool tried) {
  Waiting waiting(arms, order);
  return waiting.block_over(arms, tried);
}

[[gnu::noinline]] Outcome block_on(Operation& op, bool tried) {
  Waiting waiting(op);
  const std::array arm{&op};
  return waiting.block_over(std::span(arm), tried).outcome;
}

}  // namespace weft::detail
