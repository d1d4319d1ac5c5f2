// An `atexit` handler could not tell: statics that were made after it are destroyed before it runs.

#include <weft/core/detail/exit.hpp>
#include <weft/core/detail/thread_state.hpp>

#include <unwind.h>

#include <cstdint>
#include <cstdlib>

namespace weft::detail {
namespace {

_Unwind_Reason_Code look_for_exit(_Unwind_Context* frame, void* found) {
  if (_Unwind_GetIP(frame) == 0) return _URC_END_OF_STACK;
  if (_Unwind_GetRegionStart(frame) != reinterpret_cast<std::uintptr_t>(&::exit)) {
    return _URC_NO_REASON;
  }
  *static_cast<bool*>(found) = true;
  return _URC_END_OF_STACK;
}

}  // namespace

bool is_inside_exit() noexcept {
  bool found = false;
  _Unwind_Backtrace(look_for_exit, &found);
  return found;
}

bool is_inside_exit_from_task() noexcept {
  const ThreadState& thread = this_thread();
  return (thread.worker || thread.task.load(std::memory_order_relaxed)) && is_inside_exit();
}

}  // namespace weft::detail
