#include <weft/core/detail/compiler.hpp>
#include <weft/core/detail/thread_state.hpp>
#include <weft/core/detail/waiting.hpp>
#include <weft/core/driver.hpp>
#include <weft/core/introspection.hpp>

#include "thread_record.hpp"

namespace weft::detail {
namespace {

[[gnu::tls_model("initial-exec")]] constinit thread_local ThreadState thread_state;

Waiter& waiter_of(ThreadState& thread) noexcept {
  Waiter* task = thread.task.load(std::memory_order_relaxed);
  return task ? *task : ThreadRecord::of(thread);
}

}  // namespace

WEFT_OPAQUE ThreadState& this_thread() noexcept { return *opaque(&thread_state); }

WEFT_OPAQUE Waiter& current_waiter() noexcept { return waiter_of(*opaque(&thread_state)); }

Waiter& thread_waiter() noexcept { return ThreadRecord::of(this_thread()); }

WEFT_OPAQUE bool may_try_at_once() noexcept {
  ThreadState& thread = *opaque(&thread_state);
  const Waiter* task = thread.task.load(std::memory_order_relaxed);
  return --thread.turn_left > 0 && !(task && task->is_cancelled());
}

WEFT_OPAQUE bool renew_turn() noexcept {
  ThreadState& thread = *opaque(&thread_state);
  if (thread.turn_left > 0) return false;
  thread.turn_left = operations_per_turn;
  return true;
}

}  // namespace weft::detail

namespace weft {

WEFT_OPAQUE TaskId this_task_id() noexcept {
  return detail::waiter_of(*detail::opaque(&detail::thread_state))
      .id.load(std::memory_order_relaxed);
}

TaskId this_thread_id() noexcept {
  return detail::thread_waiter().id.load(std::memory_order_relaxed);
}

Driver* find_driver(const void* kind) noexcept {
  for (Driver* driver : detail::this_thread().drivers) {
    if (driver->kind() == kind) return driver;
  }
  return nullptr;
}

}  // namespace weft
