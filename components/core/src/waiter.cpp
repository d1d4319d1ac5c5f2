#include <weft/core/detail/waiter.hpp>
#include <weft/core/detail/waiting.hpp>
#include <weft/core/task_snapshot.hpp>

namespace weft::detail {
namespace {

/// Holds a parked waiter still, and with it everything that its operations refer to.
class Freeze {
 public:
  explicit Freeze(Waiter& waiter) noexcept : waiter_(waiter), held_(waiter.state.freeze()) {}
  Freeze(const Freeze&) = delete;
  Freeze& operator=(const Freeze&) = delete;
  ~Freeze() {
    if (held_ && waiter_.state.thaw()) waiter_.resume();
  }
  explicit operator bool() const noexcept { return held_; }

 private:
  Waiter& waiter_;
  bool held_;
};

}  // namespace

TaskId reserve_task_ids(std::uint64_t count) noexcept {
  static constinit std::atomic<TaskId> next{1};
  return next.fetch_add(count, std::memory_order_relaxed);
}

bool Waiter::snapshot(TaskSnapshot& out, bool with_stack) {
  const Freeze frozen(*this);
  if (!identify(out)) return false;
  out.cancel_requested = state.cancel_requested();
  if (!frozen) return true;
  out.state = TaskState::waiting;
  out.wait_sequence = waiting->sequence(*this);
  out.waited = (coarse_time() - parked_at) * coarse_tick;
  out.has_deadline = waiting->has_alarm();
  for (const Operation* arm : waiting->arms()) out.waits.push_back(arm->describe());
  if (with_stack) capture_stack(out);
  // A claim may have landed meanwhile, and then what the arms said is about a wait that is over.
  if (state.sequence() != out.wait_sequence) {
    out.state = TaskState::runnable;
    out.waits.clear();
  }
  return true;
}

}  // namespace weft::detail
