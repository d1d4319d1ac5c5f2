#include "thread_record.hpp"

#include <weft/core/detail/diagnostics.hpp>
#include <weft/core/detail/system_thread.hpp>
#include <weft/core/detail/waiting.hpp>
#include <weft/core/manual_clock.hpp>

#include <pthread.h>

#include <array>
#include <deque>
#include <mutex>
#include <optional>

#include "platform/thread_name.hpp"

namespace weft::detail {

class ThreadRecord::Registry final : public IntrospectionSource {
 public:
  static Registry& instance() {
    // Never destroyed: threads may outlive main.
    static auto* const registry = new Registry;
    return *registry;
  }

  ThreadRecord& enrol(ThreadState& thread) {
    const std::lock_guard held(mutex_);
    if (unused_.empty()) unused_.push_back(&records_.emplace_back());
    ThreadRecord& record = *unused_.back();
    unused_.pop_back();
    record.thread_ = &thread;
    record.activity.adopt_calling_thread();
    pthread_setspecific(exit_key_, &record);
    return record;
  }

  bool add_tasks(const TaskQuery& query, std::size_t& position, std::size_t limit,
                 std::vector<TaskSnapshot>& out) override {
    for (const std::size_t end = position + limit; position < end; ++position) {
      ThreadRecord* record = at(position);
      if (!record) return false;
      if (record->is_service_ || !query.matches(record->id)) continue;
      TaskSnapshot task{.cpu_time = read_cpu_clock(record->activity.cpu_clock)};
      if (record->snapshot(task, query.stacks)) out.push_back(std::move(task));
    }
    return true;
  }

  std::string describe(TaskId id) {
    const std::lock_guard held(mutex_);
    for (const ThreadRecord& record : records_) {
      TaskSnapshot thread;
      if (record.id != id || !record.identify(thread)) continue;
      const Waiter* running = record.thread_->task.load(std::memory_order_acquire);
      TaskSnapshot task;
      // A task that has just ended may have lost its memory; one that ends now waits for this lock.
      if (!running || running->id == 0 || !running->identify(task)) return describe_task(thread);
      return describe_task(thread) + ", running " + describe_task(task);
    }
    return "thread " + std::to_string(id) + ", which has exited";
  }

  std::string name_of(TaskId id) {
    const std::lock_guard held(mutex_);
    for (const ThreadRecord& record : records_) {
      if (TaskSnapshot thread; record.id == id && record.identify(thread)) return thread.name;
    }
    return {};
  }

  void for_each_ever(const std::function<void(ThreadRecord&)>& visit) {
    const std::lock_guard held(mutex_);
    for (ThreadRecord& record : records_) visit(record);
  }

 private:
  // A key's destructor runs after those of thread_local objects, which may still wait.
  Registry() {
    if (pthread_key_create(&exit_key_, retire) != 0) fatal("out of thread-specific keys");
  }

  static void retire(void* exiting) {
    auto& record = *static_cast<ThreadRecord*>(exiting);
    Registry& registry = instance();
    const std::lock_guard held(registry.mutex_);
    record.id = 0;
    record.thread_->bias_token = nullptr;
    record.thread_->own_waiter = nullptr;
    std::exchange(record.thread_, nullptr)->record = nullptr;
    registry.unused_.push_back(&record);
  }

  ThreadRecord* at(std::size_t position) {
    const std::lock_guard held(mutex_);
    return position < records_.size() ? &records_[position] : nullptr;
  }

  pthread_key_t exit_key_{};
  std::mutex mutex_;
  std::deque<ThreadRecord> records_;
  std::vector<ThreadRecord*> unused_;
};

IntrospectionSource& ThreadRecord::listing() { return Registry::instance(); }

std::string ThreadRecord::describe(TaskId thread) { return Registry::instance().describe(thread); }

std::string ThreadRecord::name_of(TaskId thread) { return Registry::instance().name_of(thread); }

void ThreadRecord::for_each_ever(const std::function<void(ThreadRecord&)>& visit) {
  Registry::instance().for_each_ever(visit);
}

void ThreadRecord::for_each(const std::function<void(ThreadRecord&, const ThreadState&)>& visit) {
  for_each_ever([&](ThreadRecord& record) {
    if (record.thread_) visit(record, *record.thread_);
  });
}

ThreadRecord& ThreadRecord::enrol(ThreadState& thread) noexcept {
  ThreadRecord& record = Registry::instance().enrol(thread);
  std::array<char, 64> name{};
  get_thread_name(name);
  {
    const std::lock_guard held(record.name_lock_);
    record.name_ = name.data();
  }
  record.blocks_thread = true;
  record.is_service_ = false;
  record.id = reserve_task_ids(1);
  if (thread.random == 0) thread.random = record.id * 0x9e3779b97f4a7c15ULL;
  thread.record = &record;
  thread.own_waiter = &record;
  thread.bias_token = &record.bias_token_;
  return record;
}

void ThreadRecord::become_service(std::string_view name) {
  is_service_ = true;
  const std::string terminated(name);
  set_thread_name(terminated);
  const std::lock_guard held(name_lock_);
  name_ = terminated;
}

bool ThreadRecord::identify(TaskSnapshot& out) const {
  out.id = id;
  out.kind = TaskKind::thread;
  out.state = TaskState::running;
  const std::lock_guard held(name_lock_);
  out.name = name_;
  return out.id != 0;
}

Alarm& ThreadRecord::set(TimePoint time, Ticket ticket, Outcome outcome) {
  alarm_time_ = time;
  alarm_ticket_ = ticket;
  alarm_outcome_ = outcome;
  return *this;
}

void ThreadRecord::resume() noexcept {
  resumed_.store(true, std::memory_order_release);  // pairs with the loads in the two waits below
  parker_.unpark();
}

void ThreadRecord::block(Waiter& waiter) noexcept {
  resumed_.store(false, std::memory_order_relaxed);
  waiter.parked_at = coarse_time();
  if (!waiter.waiting->commit_park(waiter) || spin_until_resumed()) return;
  const BlockingCall blocking;
  const Sleeping sleeping;
  sleep_until_resumed();
}

// The system shares the processor among threads, so a thread has no turn that could end.
bool ThreadRecord::check_in() noexcept {
  // A driver's callback on a worker leaves the check-in to that worker.
  ThreadState& thread = this_thread();
  thread.countdown.restart(thread.worker ? 0 : Countdown::longest);
  run_hooks();
  return false;
}

void ThreadRecord::run_hooks() const noexcept {
  for (Hooks* hook : hooks) hook->between_tasks();
}

// A partner on another core often answers sooner than the kernel could put us to sleep.
bool ThreadRecord::spin_until_resumed() const noexcept {
  constexpr int spins = 100;
  for (int spin = 0; spin < spins; ++spin) {
    if (resumed_.load(std::memory_order_acquire)) return true;
    cpu_relax();
  }
  return false;
}

void ThreadRecord::sleep_until_resumed() noexcept {
  ManualClock* manual = this_thread().clock;
  std::optional<ManualClock::Listener> listener;
  if (manual && alarm_time_ != never) listener.emplace(*manual, [this] { parker_.unpark(); });
  while (!resumed_.load(std::memory_order_acquire)) {
    if (alarm_time_ != never && Clock::now() >= alarm_time_) {
      alarm_time_ = never;
      if (alarm_ticket_.claim(alarm_outcome_)) alarm_ticket_.wake();
    } else {
      parker_.park_until(manual ? never : alarm_time_);
    }
  }
}

void block_thread(Waiter& waiter) noexcept { ThreadRecord::of(this_thread()).block(waiter); }

BlockingCall::BlockingCall() noexcept {
  for (Hooks* hook : ThreadRecord::of(this_thread()).hooks) hook->going_idle();
}

BlockingCall::~BlockingCall() {
  for (Hooks* hook : ThreadRecord::of(this_thread()).hooks) hook->back_from_idle();
}

std::unique_ptr<Hooks> relay_to_thread_hooks() {
  class Relay final : public Hooks {
    void between_tasks() noexcept override { ThreadRecord::of(this_thread()).run_hooks(); }
    void going_idle() noexcept override { idle_.emplace(); }
    void back_from_idle() noexcept override { idle_.reset(); }

    std::optional<BlockingCall> idle_;
  };
  return ThreadRecord::of(this_thread()).hooks.empty() ? nullptr : std::make_unique<Relay>();
}

void name_service_thread(std::string_view name) {
  ThreadRecord::of(this_thread()).become_service(name);
}

}  // namespace weft::detail

namespace weft {

ThreadHooks::ThreadHooks(Hooks& hooks) : hooks_(hooks) {
  detail::ThreadRecord::of(detail::this_thread()).hooks.push_back(&hooks);
}

ThreadHooks::~ThreadHooks() {
  std::erase(detail::ThreadRecord::of(detail::this_thread()).hooks, &hooks_);
}

std::string thread_name(TaskId thread) { return detail::ThreadRecord::name_of(thread); }

std::string describe_thread(TaskId thread) { return detail::ThreadRecord::describe(thread); }

}  // namespace weft
