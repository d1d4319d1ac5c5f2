#include "task/failure.hpp"

#include <weft/core/detail/causes.hpp>
#include <weft/core/detail/diagnostics.hpp>
#include <weft/core/detail/locked.hpp>
#include <weft/core/spin_lock.hpp>

#include <array>

#include "task/task_owner.hpp"
#include "task/task_record.hpp"

namespace weft::detail {
namespace {

constexpr std::size_t longest_spawn_chain = 32;

/// Marks a task or thread as being in `~Failure`. It is no thread-local, because an exception's
/// destructor may wait, and the task may then move.
class Disposal {
 public:
  explicit Disposal(const Waiter& waiter) noexcept : waiter_(waiter) {
    const Locked held(bucket_of(waiter).lock);
    next_ = std::exchange(bucket_of(waiter).first, this);
  }
  Disposal(const Disposal&) = delete;
  Disposal& operator=(const Disposal&) = delete;
  ~Disposal() {
    const Locked held(bucket_of(waiter_).lock);
    link_to(waiter_) = next_;
  }

  static Disposal* under_way(const Waiter& waiter) noexcept {
    const Locked held(bucket_of(waiter).lock);
    return link_to(waiter);
  }

  std::vector<std::exception_ptr> put_off;

 private:
  struct alignas(cache_line) Bucket {
    SpinLock lock;
    Disposal* first WEFT_GUARDED_BY(lock) = nullptr;
  };

  static Bucket& bucket_of(const Waiter& waiter) noexcept {
    static constinit std::array<Bucket, 31> buckets;
    return buckets[reinterpret_cast<std::uintptr_t>(&waiter) % buckets.size()];
  }

  static Disposal*& link_to(const Waiter& waiter) noexcept WEFT_REQUIRES(bucket_of(waiter).lock) {
    Disposal** link = &bucket_of(waiter).first;
    while (*link && &(*link)->waiter_ != &waiter) link = &(*link)->next_;
    return *link;
  }

  const Waiter& waiter_;
  Disposal* next_ = nullptr;
};

}  // namespace

// An exception may hold a `JoinError`, whose exception holds another, to any depth. The outermost
// destructor takes the chain apart in a loop, where recursion would overflow the stack.
Failure::~Failure() {
  const Waiter& waiter = current_waiter();
  if (Disposal* outer = Disposal::under_way(waiter)) {
    outer->put_off.push_back(std::move(exception));
    return;
  }
  Disposal disposal(waiter);
  exception = nullptr;
  while (!disposal.put_off.empty()) {
    const std::exception_ptr inner = std::move(disposal.put_off.back());
    disposal.put_off.pop_back();
  }
}

std::shared_ptr<const Failure> make_failure(TaskRecord& task, std::exception_ptr exception) {
  auto failure = std::make_shared<Failure>();
  failure->exception = std::move(exception);
  failure->task_was_cancelled = task.state.cancel_requested();
  if (const WorkerInfo* worker = task.worker()) {
    failure->handler = worker->owner.settings().on_unhandled;
  }

  const TaskRecord* ancestor = &task;
  TaskId expected = task.id.load(std::memory_order_relaxed);
  while (ancestor && failure->spawn_chain.size() < longest_spawn_chain) {
    TaskSnapshot link;
    if (!ancestor->identify(link) || link.id != expected) break;
    expected = link.parent;
    failure->spawn_chain.push_back(std::move(link));
    ancestor = ancestor->parent.load(std::memory_order_acquire);
  }
  return failure;
}

void report_unhandled(const std::shared_ptr<const Failure>& failure) noexcept {
  if (failure->task_was_cancelled && only_says_cancelled(failure->exception)) return;
  const auto error = Access::make<JoinError>(failure);
  try {
    if (failure->handler) return failure->handler(error);
  } catch (...) {
    report("Config::on_unhandled threw: " + describe_exception(std::current_exception()));
  }
  report("unhandled exception: " + error.message());
}

}  // namespace weft::detail

namespace weft {

std::exception_ptr JoinError::exception() const noexcept {
  return failure_ ? failure_->exception : nullptr;
}

std::span<const TaskSnapshot> JoinError::spawn_chain() const noexcept {
  if (!failure_) return {};
  return failure_->spawn_chain;
}

std::string JoinError::message() const {
  if (!failure_) return code_.message();
  std::string text = detail::describe_exception(failure_->exception);
  const char* relation = "\n  in ";
  for (const TaskSnapshot& task : failure_->spawn_chain) {
    text += std::exchange(relation, "\n  a child of ") + detail::describe_task(task);
  }
  return text;
}

void JoinError::rethrow() const {
  if (failure_) std::rethrow_exception(failure_->exception);
  throw std::system_error(code_, "weft: join");
}

}  // namespace weft
