#include <weft/core/detail/compiler.hpp>
#include <weft/scheduler/task_local.hpp>
#include <weft/scheduler/this_task.hpp>

#include <algorithm>
#include <thread>

#include "platform/system.hpp"
#include "task_record.hpp"
#include "worker.hpp"

namespace weft {
namespace {

[[gnu::noinline]] void yield_within_turn(detail::TaskRecord& task, std::int32_t left) noexcept {
  task.yield();
  detail::this_thread().turn_left = left;
}

}  // namespace

void yield() noexcept {
  detail::TaskRecord* task = detail::TaskRecord::current();
  if (!task || task->blocks_thread) {
    detail::thread_waiter().yield();
    return std::this_thread::yield();
  }
  if (const std::int32_t kept_turn = detail::turn_to_keep(*task); kept_turn != 0) [[unlikely]] {
    return yield_within_turn(*task, kept_turn);
  }
  task->worker()->suspend(*task, detail::Worker::Departure::yield);
}

std::optional<std::size_t> current_worker() noexcept {
  const detail::Worker* worker = detail::Worker::current();
  if (!worker) return std::nullopt;
  return worker->index;
}

WEFT_OPAQUE std::size_t stack_remaining() noexcept {
  // Not a local's address: AddressSanitizer moves locals off the stack.
  const auto here = reinterpret_cast<std::uintptr_t>(__builtin_frame_address(0));
  if (const detail::Worker* worker = detail::Worker::current()) {
    return here - reinterpret_cast<std::uintptr_t>(worker->stack().data());
  }
  thread_local const std::uintptr_t limit = detail::thread_stack_limit();
  return here - limit;
}

}  // namespace weft

namespace weft::detail {

void add_ensure_hook(std::unique_ptr<TaskBody> hook) {
  TaskRecord::current_for("weft::ensure").need_extras().ensure_hooks.push_back(std::move(hook));
}

WEFT_OPAQUE PooledVector<LocalValue>& thread_locals() noexcept {
  thread_local PooledVector<LocalValue> locals;
  return *opaque(&locals);
}

std::uint64_t new_local_key() noexcept {
  static constinit std::atomic<std::uint64_t> next{0};
  return next.fetch_add(1, std::memory_order_relaxed);
}

void* find_local(std::uint64_t key) noexcept {
  const TaskRecord* task = TaskRecord::current();
  if (task && !task->extras()) return nullptr;
  const auto& locals = task ? task->extras()->locals : thread_locals();
  const auto found = std::ranges::find(locals, key, &LocalValue::key);
  return found == locals.end() ? nullptr : found->value.get();
}

void set_local(std::uint64_t key, Inherit inherit, std::shared_ptr<void> value) {
  TaskRecord* task = TaskRecord::current();
  auto& locals = task ? task->need_extras().locals : thread_locals();
  const auto found = std::ranges::find(locals, key, &LocalValue::key);
  if (found == locals.end()) {
    if (value) locals.push_back({key, inherit, std::move(value)});
    return;
  }
  // The old value dies last, as its destructor may use task-locals.
  found->value.swap(value);
  if (!found->value) locals.erase(found);
}

}  // namespace weft::detail
