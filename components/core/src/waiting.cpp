// A wait goes round: try every arm; set the alarm and enlist every arm; park; withdraw. No arm is
// enlisted while one is tried, so an operation that meets a partner claims the partner alone, and
// two selects cannot hold each other up.

#include <weft/core/detail/thread_state.hpp>
#include <weft/core/detail/waiting.hpp>
#include <weft/core/driver.hpp>

#include <array>
#include <numeric>
#include <stdexcept>

#include "thread_record.hpp"

namespace weft::detail {
namespace {

constexpr std::uint32_t most_shuffled_arms = 32;

// Shuffles only as far as it gets.
std::uint32_t try_shuffled(Arms arms) {
  constexpr auto in_order = [] {
    std::array<std::uint8_t, most_shuffled_arms> indices{};
    std::iota(indices.begin(), indices.end(), 0);
    return indices;
  }();
  auto untried = in_order;
  for (auto left = static_cast<std::uint32_t>(arms.size()); left > 0; --left) {
    std::uint8_t& arm = untried[this_thread().next_random(left)];
    if (arms[arm]->try_complete()) return arm;
    arm = untried[left - 1];
  }
  return no_arm;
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

std::uint32_t try_each(Arms arms, ArmOrder order) {
  const auto count = static_cast<std::uint32_t>(arms.size());
  const bool fair = order == ArmOrder::fair && count > 1;
  if (fair && count <= most_shuffled_arms) return try_shuffled(arms);
  std::uint32_t arm = fair ? this_thread().next_random(count) : 0;
  for (std::uint32_t left = count; left > 0; --left) {
    if (arms[arm]->try_complete()) return arm;
    if (++arm == count) arm = 0;
  }
  return no_arm;
}

bool Waiting::begin_turn(const Waiter& waiter) noexcept {
  // Without this, operations that are always ready would never meet their deadline.
  const bool expired = waiter.deadline != never && Clock::now() >= waiter.deadline;
  return expired &&
         finish({no_arm, waiter.is_cancelled() ? Outcome::cancelled : Outcome::timed_out});
}

bool Waiting::finish(Verdict verdict) noexcept {
  arm_ = static_cast<std::uint16_t>(verdict.arm);
  outcome_ = verdict.outcome;
  return true;
}

bool Waiting::try_arms(const Waiter& waiter) {
  return waiter.is_cancelled() ? finish({no_arm, Outcome::cancelled}) : try_at_once();
}

bool Waiting::try_at_once() {
  const std::uint32_t arm = try_each(arms(), order_);
  return arm != no_arm && finish({arm, Outcome::ready});
}

// False if the deadline has passed.
[[gnu::always_inline]] inline bool Waiting::set_alarm(auto arms, Waiter& waiter,
                                                      std::uint32_t sequence) {
  TimePoint time = waiter.deadline;
  if (time != never && Clock::now() >= time) return false;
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
  std::uint32_t arm = 0;
  // A `SelectSet`, which is always fair, reports an interruption without asking its arm.
  const bool alone = arms.size() == 1 && order_ == ArmOrder::listed;
  while (arm < arms.size() && arms[arm]->enlist(Ticket(waiter, sequence, arm, alone))) ++arm;
  if (arm == arms.size()) [[likely]] {
    phase_ = Phase::enlisted;
    return true;
  }
  if (arm == 0 && !alarm_) {
    phase_ = Phase::fresh;
    return false;
  }
  arm_ = static_cast<std::uint16_t>(arm);
  phase_ = Phase::partly_enlisted;
  Ticket own(waiter, sequence, no_arm, false);
  if (own.claim(Outcome::retry)) own.wake();
  return true;
}

// True if the claim ended the wait.
[[gnu::always_inline]] inline bool Waiting::settle(auto arms, Waiter& waiter) {
  const Verdict verdict = waiter.state.verdict();  // first, as `withdraw` may wait
  const bool partly = std::exchange(phase_, Phase::fresh) == Phase::partly_enlisted;
  const std::size_t enlisted = partly ? std::exchange(arm_, no_arm) : arms.size();
  if (alarm_) std::exchange(alarm_, nullptr)->release();
  for (std::uint32_t arm = 0; arm < arms.size(); ++arm) {
    if (arm != verdict.arm && arm < enlisted) arms[arm]->withdraw();
  }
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
    if (!set_alarm(arms, waiter, sequence)) return finish({no_arm, Outcome::timed_out});
    if (enlist_arms(arms, waiter, sequence) && !waiter.state.is_settled(sequence)) {
      waiter.waiting = this;
      return false;
    }
  }
}

bool Waiting::advance_sole(Waiter& waiter) {
  return advance_over(std::span<Operation* const, 1>(&sole_arm_, 1), waiter);
}

bool Waiting::advance_several(Waiter& waiter) { return advance_over(Arms(arms_, count_), waiter); }

namespace {

[[gnu::always_inline]] inline Verdict block_until_over(Waiting& waiting, bool tried) {
  Waiter& waiter = current_waiter();
  waiting.begin(tried);
  if (!tried && !may_try_at_once() && renew_turn()) {
    waiter.yield();
    if (waiting.begin_turn(waiter)) return waiting.verdict();
  }
  while (!waiting.advance(waiter)) waiter.park();
  return waiting.verdict();
}

}  // namespace

Verdict block_on(Arms arms, ArmOrder order, bool tried) {
  Waiting waiting(arms, order);
  return block_until_over(waiting, tried);
}

Outcome block_on(Operation& op, bool tried) {
  Waiting waiting(op);
  return block_until_over(waiting, tried).outcome;
}

}  // namespace weft::detail
