#pragma once

// What the scheduler tells the scan for leaks. The runtime points at every task, and yet wakes none
// by itself, so its own memory must not count as reaching them.

#include <weft/core/task_id.hpp>

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

namespace weft::detail {

struct MemoryRange {
  static MemoryRange of(const void* start, std::size_t size) noexcept {
    const auto begin = reinterpret_cast<std::uintptr_t>(start);
    return {begin, begin + size};
  }

  bool contains(std::uintptr_t address) const noexcept { return address >= begin && address < end; }
  std::size_t size() const noexcept { return end - begin; }

  std::uintptr_t begin = 0;
  std::uintptr_t end = 0;
};

struct TaskMemory {
  /// What its handle and its tickets point at.
  std::uintptr_t record = 0;
  /// 0 if the record is free, or is being filled.
  TaskId id = 0;
  /// The pointers by which it owns its closure, frames and task-locals.
  std::array<std::uintptr_t, 3> owned{};
  /// What may be in use of the stack that it is suspended on.
  MemoryRange stack{};
  bool is_parked = false;

  // The rest is set only if it is parked.
  /// The program may have a pointer to the record with which to cancel it.
  bool is_exposed = false;
  bool wakes_on_cancel = false;
  bool passes_on_cancel = false;
  std::uint32_t wait_sequence = 0;
  /// Where its `Waiting` is. In a stack, only weft's own frames lie below that.
  std::uintptr_t wait = 0;
};

/// Called while every other thread is stopped anywhere at all, so that nothing may allocate or wait
/// for a lock. A call may throw, but lets the threads go first.
class MemoryNotes {
 public:
  virtual void add_task(const TaskMemory& task) = 0;
  /// Memory for fibers, of which only the stacks that the other calls name are in use.
  virtual void add_stacks(MemoryRange stacks) = 0;
  /// The stack that an active worker is on.
  virtual void add_running_stack(MemoryRange stack) = 0;
  /// A worker that holds nothing of the program's, and left its thread's own stack at `left_at`.
  virtual void add_sleeping_thread(std::uint64_t system_thread, std::uintptr_t left_at) = 0;
  /// Pointers in here reach nothing.
  virtual void skip(MemoryRange range) = 0;
  /// The same, but only if malloc confirms that it is a whole block.
  virtual void skip_block(MemoryRange block) = 0;
  /// The worker that has asked for the scan, and counts as asleep; or 0.
  virtual std::uint64_t asking_worker() const noexcept = 0;

 protected:
  ~MemoryNotes() = default;
};

struct RuntimeMemory {
  /// Calls its argument under the locks that `note` needs.
  void (*hold_still)(const std::function<void()>&);
  void (*note)(MemoryNotes&);
};

/// `memory` lasts as long as the process.
void publish_runtime_memory(const RuntimeMemory& memory) noexcept;

/// For the only worker of a scheduler, whose thread cannot go on before its tasks have: the tasks
/// that no other thread or global can wake, sorted. Nothing if the scan cannot run.
std::optional<std::vector<TaskId>> find_tasks_out_of_reach();

}  // namespace weft::detail
