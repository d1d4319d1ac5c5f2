#include "task/debug_layout.hpp"

#include <weft/core/detail/waiting.hpp>
#include <weft/scheduler/detail/promise.hpp>

#include <cstddef>
#include <cstdint>

#include "stack/fiber.hpp"
#include "task/record_store.hpp"
#include "task/task_record.hpp"

/// Pairs of a name and a number, up to a null name. Volatile, as only a debugger reads it.
extern "C" {
[[gnu::used]] const void* volatile weft_debug_layout = nullptr;
}

namespace weft::detail {

// Both compilers give the offsets in a class with no virtual base, standard layout or not.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Winvalid-offsetof"
void DebugLayout::publish(const void* slabs) noexcept {
  struct Fact {
    const char* name;
    std::uintptr_t value;
  };
  static const Fact facts[] = {
      {"version", 1},
      {"slabs", reinterpret_cast<std::uintptr_t>(slabs)},
      {"slab.records", RecordStore::slab_records},
      {"task.size", sizeof(TaskRecord)},
      {"task.id", offsetof(TaskRecord, id)},
      {"task.state", offsetof(TaskRecord, state)},
      {"task.waiting", offsetof(TaskRecord, waiting)},
      {"task.step", offsetof(TaskRecord, step_)},
      {"task.status", offsetof(TaskRecord, status_)},
      {"task.extras", offsetof(TaskRecord, extras_)},
      {"task.frame", offsetof(TaskRecord, frame)},
      {"task.fiber", offsetof(TaskRecord, fiber)},
      {"task.parent_id", offsetof(TaskRecord, parent_id)},
      {"task.site", offsetof(TaskRecord, site)},
      {"step.call", static_cast<std::uintptr_t>(TaskRecord::Step::call)},
      {"step.job", static_cast<std::uintptr_t>(TaskRecord::Step::job)},
      {"step.done", static_cast<std::uintptr_t>(TaskRecord::Step::done)},
      {"status.running", static_cast<std::uintptr_t>(TaskRecord::Status::running)},
      {"status.finished", static_cast<std::uintptr_t>(TaskRecord::Status::finished)},
      {"extras.name", offsetof(TaskExtras, name)},
      {"extras.file", offsetof(TaskExtras, file)},
      {"extras.line", offsetof(TaskExtras, line)},
      {"waiting.arms", offsetof(Waiting, arms_)},
      {"waiting.count", offsetof(Waiting, count_)},
      {"fiber.context", offsetof(Fiber, context_)},
      {"promise.awaiting_at", offsetof(Promise, awaiting_at)},
      {"promise.call", offsetof(Promise, call)},
      {"call.caller", offsetof(Call, caller)},
      {nullptr, 0},
  };
  weft_debug_layout = facts;
}
#pragma GCC diagnostic pop

}  // namespace weft::detail
