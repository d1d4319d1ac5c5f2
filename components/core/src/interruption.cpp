#include <weft/core/detail/thread_state.hpp>
#include <weft/core/interruption.hpp>
#include <weft/core/wait.hpp>

#include <algorithm>
#include <utility>

namespace weft {
namespace {

class AlwaysReady final : public Operation {
 public:
  bool try_complete() override { return true; }
  bool enlist(Ticket /*ticket*/) noexcept override { return false; }
  void withdraw() noexcept override {}
  WaitTarget describe() const override { return {}; }
  static Result<void> take(Outcome outcome) noexcept { return to_result(outcome); }
};

}  // namespace

Result<void> cooperate() {
  constexpr std::uint32_t calls_per_look = 256;
  const Result<void> result = wait(AlwaysReady());
  // A loop that also parks never uses up a turn. At random, so that no pattern of calls is missed.
  const TimePoint deadline = current_deadline();
  if (result && deadline != never && detail::this_thread().next_random(calls_per_look) == 0 &&
      Clock::now() >= deadline) {
    return to_result(Outcome::timed_out);
  }
  return result;
}

Outcome detail::secure_turn() {
  if (this_thread().turn_left > 1) return Outcome::ready;
  AlwaysReady op;
  return block_on(op, false);
}

bool cancelled() noexcept { return detail::current_waiter().is_cancelled(); }

TimePoint current_deadline() noexcept { return detail::current_waiter().deadline; }

Deadline::Deadline(TimePoint deadline) noexcept
    : waiter_(detail::current_waiter()), outer_(waiter_.deadline) {
  waiter_.deadline = std::min(outer_, deadline);
}

Deadline::~Deadline() { waiter_.deadline = outer_; }

Shield::Shield() noexcept
    : waiter_(detail::current_waiter()),
      outer_deadline_(std::exchange(waiter_.deadline, never)),
      outer_shielded_(std::exchange(waiter_.shielded, true)) {}

Shield::~Shield() {
  waiter_.deadline = outer_deadline_;
  waiter_.shielded = outer_shielded_;
}

}  // namespace weft
