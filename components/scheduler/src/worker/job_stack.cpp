#include "worker/job_stack.hpp"

#include <weft/core/detail/compiler.hpp>

#include "platform/system.hpp"
#include "stack/stack_pool.hpp"
#include "task/task_record.hpp"
#include "worker/overflow_watch.hpp"

namespace weft::detail {
namespace {

constinit thread_local const Fiber* running_job_stack = nullptr;

class JobStack : private SwitchMessage {
 public:
  explicit JobStack(std::size_t size) : memory_(map_stacks(stack_guard_size + size)) {
    try {
      install_guard(memory_.first(stack_guard_size));
      valgrind_.add(memory_.last(size));
    } catch (...) {
      unmap_stacks(memory_);
      throw;
    }
    fiber_.set_stack(memory_.last(size), stack_guard_size);
    fiber_.start(serve, 0);
  }
  JobStack(const JobStack&) = delete;
  JobStack& operator=(const JobStack&) = delete;
  ~JobStack() {
    fiber_.discard();
    unmap_stacks(memory_);
  }

  std::size_t size() const noexcept { return fiber_.stack().size(); }

  void run_current_job() noexcept {
    constexpr std::size_t kept_between_jobs = 16 << 10;
    Fiber own_stack;
    running_job_stack = &fiber_;
    own_stack.switch_to(fiber_, *this);
    running_job_stack = nullptr;
    fiber_.trim_below(memory_.last(kept_between_jobs).data());
  }

 private:
  [[noreturn]] static void serve(SwitchMessage& first) noexcept {
    for (auto& self = static_cast<JobStack&>(first);;) {
      TaskRecord& job = *TaskRecord::current();
      call_body(job);
      clean_up_task(job);  // its hooks and destructors may need the room too
      self.fiber_.switch_to(*self.from, self);
    }
  }

  Fiber fiber_;
  const std::span<std::byte> memory_;
  ValgrindStacks valgrind_;
};

class SizedJob final : public TaskBody {
 public:
  explicit SizedJob(std::unique_ptr<TaskBody> job) noexcept : job_(std::move(job)) {}

  void run() override {
    TaskRecord& task = *TaskRecord::current();
    const std::unique_ptr<TaskBody> self(std::exchange(task.body, job_.release()));
    thread_local const OverflowWatch watch;
    thread_local std::unique_ptr<JobStack> unused;
    // Not kept there meanwhile: a job that calls `exit` destroys its thread's thread-locals.
    std::unique_ptr<JobStack> stack = std::move(unused);
    if (stack && stack->size() != task.extras()->stack_size) stack = nullptr;
    if (!stack) stack = std::make_unique<JobStack>(task.extras()->stack_size);
    stack->run_current_job();
    unused = std::move(stack);
  }

  void drop_function() noexcept override { job_->drop_function(); }

 private:
  std::unique_ptr<TaskBody> job_;
};

}  // namespace

std::unique_ptr<TaskBody> on_sized_stack(std::unique_ptr<TaskBody> job) {
  return std::make_unique<SizedJob>(std::move(job));
}

WEFT_OPAQUE const Fiber* current_job_stack() noexcept {
  // First, as a thread's first use of a thread-local may allocate.
  const TaskRecord* task = TaskRecord::current();
  return task && task->blocks_thread && task->has_sized_stack() ? running_job_stack : nullptr;
}

}  // namespace weft::detail
