#include <weft/core/detail/thread_state.hpp>
#include <weft/core/detail/turn.hpp>
#include <weft/core/interruption.hpp>

#include <utility>

namespace weft {

Result<void> cooperate() {
  if (!detail::may_try_at_once()) {
    if (const Outcome outcome = detail::give_way(); outcome != Outcome::ready) {
      return to_result(outcome);
    }
  }
  // It has no result to lose, so it takes no grace.
  detail::Waiter& waiter = detail::current_waiter();
  if (waiter.deadline == never || !detail::has_passed(waiter.deadline)) return {};
  waiter.note_timeout();
  return to_result(Outcome::timed_out);
}

bool cancelled() noexcept { return detail::current_waiter().is_cancelled(); }

TimePoint current_deadline() noexcept { return detail::current_waiter().deadline; }

Shield::Shield() noexcept
    : waiter_(detail::current_waiter()),
      outer_deadline_(std::exchange(waiter_.deadline, never)),
      outer_shielded_(waiter_.shielded) {
  waiter_.shielded = true;
}

Shield::~Shield() {
  waiter_.deadline = outer_deadline_;
  waiter_.shielded = outer_shielded_;
}

}  // namespace weft
