#include "task/task_record.hpp"

#include <weft/core/detail/thread_state.hpp>
#include <weft/scheduler/detail/promise.hpp>

#include <array>
#include <bit>
#include <stdexcept>

#include "stack/fiber.hpp"
#include "task/task_owner.hpp"

namespace weft::detail {

static_assert(sizeof(TaskRecord) == 2 * cache_line);

TaskRecord& TaskRecord::current_for(const char* call) {
  if (TaskRecord* task = current()) return *task;
  throw std::logic_error(std::string(call) +
                         " was called outside a task; call it inside weft::run or Scheduler::run");
}

SpinLock& TaskRecord::extras_lock() const noexcept {
  struct alignas(cache_line) Stripe {
    SpinLock lock;
  };
  static constinit std::array<Stripe, 251> stripes;
  return stripes[reinterpret_cast<std::uintptr_t>(this) / sizeof(TaskRecord) % stripes.size()].lock;
}

TaskExtras& TaskRecord::need_extras() {
  if (!extras()) set_extras(std::make_unique<TaskExtras>());
  return *extras();
}

std::unique_ptr<TaskExtras> TaskRecord::take_extras() noexcept {
  const Locked held(extras_lock());
  return std::unique_ptr<TaskExtras>(extras_.exchange(nullptr, std::memory_order_relaxed));
}

bool TaskRecord::identify(TaskSnapshot& out) const {
  out.id = id.load(std::memory_order_acquire);
  if (out.id == 0) return false;
  // Acquires, so that the second look at the id comes after them.
  out.parent = parent_id.load(std::memory_order_acquire);
  const std::source_location spawned_at = site.load(std::memory_order_acquire);
  const Step next_step = step_.load(std::memory_order_acquire);
  const Status now = status_.load(std::memory_order_acquire);
  const WorkerInfo* last = last_worker.load(std::memory_order_acquire);

  out.spawn_site = {spawned_at.file_name(), spawned_at.line()};
  out.kind = next_step == Step::call  ? TaskKind::fiber
             : next_step == Step::job ? TaskKind::job
                                      : TaskKind::coroutine;
  // A detached task still runs the destructor of its result, which may unlock something.
  const bool has_ended = now == Status::finished && join.has_finished();
  out.state = has_ended                                           ? TaskState::finished
              : now == Status::running || now == Status::finished ? TaskState::running
                                                                  : TaskState::runnable;
  with_owner_of(last, [&](const TaskOwner& scheduler) {
    out.scheduler = scheduler.id;
    if (next_step != Step::job) out.worker = last->index;
  });
  {
    const Locked held(extras_lock());
    if (const TaskExtras* extra = extras()) {
      out.name = extra->name;
      if (!extra->file.empty()) out.spawn_site = {std::string(extra->file), extra->line};
    }
  }
  return id.load(std::memory_order_relaxed) == out.id;
}

void TaskRecord::label(TaskLabel& out) const noexcept {
  const auto copy = [](std::string_view text, auto& place) {
    place[text.copy(place.data(), place.size() - 1)] = '\0';
  };
  const std::source_location spawned_at = site.load(std::memory_order_acquire);
  copy(spawned_at.file_name(), out.file);
  out.line = spawned_at.line();
  // The signal may have interrupted the holder.
  const std::unique_lock held(extras_lock(), std::try_to_lock);
  const TaskExtras* extra = held ? extras() : nullptr;
  if (!extra) return;
  copy(extra->name, out.name);
  if (extra->file.empty()) return;
  copy(extra->file, out.file);
  out.line = extra->line;
}

void TaskRecord::capture_stack(TaskSnapshot& out) {
  constexpr std::size_t deepest_chain = 256;
  if (fiber) out.stack = fiber->backtrace();
  if (step() == Step::done) return;
  // A coroutine that is inside a blocking call is not at a `co_await` of its own.
  const Promise* promise = fiber && frame ? frame->caller() : frame;
  for (; promise && out.await_chain.size() < deepest_chain; promise = promise->caller()) {
    const auto at = std::bit_cast<std::source_location>(promise->awaiting_at);
    out.await_chain.push_back({at.file_name(), at.line()});
  }
}

}  // namespace weft::detail
