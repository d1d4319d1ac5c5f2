#include "timer_queue.hpp"

#include <weft/core/detail/compiler.hpp>
#include <weft/core/detail/diagnostics.hpp>

#include <array>
#include <span>
#include <thread>

namespace weft::detail {
namespace {

constexpr std::size_t most_spare_alarms = 4096;

constinit thread_local TimerQueue* queue_in_callback = nullptr;

WEFT_OPAQUE TimerQueue*& calling_back() noexcept { return *opaque(&queue_in_callback); }

}  // namespace

struct TimerQueue::AlarmNode final : TimerNode, Alarm {
  explicit AlarmNode(TimerQueue& home) noexcept : TimerNode(Kind::alarm, home) {}
  void release() noexcept override { queue->release(*this); }

  Outcome outcome = Outcome::timed_out;
  Ticket ticket;
};

/// Alarms that have left the wheel. Their waiters have been idle and are out of the cache, so they
/// are fetched together. The queue's lock is held from `add` until `fire` has claimed them.
class TimerQueue::DueAlarms {
 public:
  bool is_full() const noexcept { return size_ == nodes_.size(); }

  void add(const AlarmNode& node) noexcept {
    prefetch_waiter(node.ticket);
    nodes_[size_++] = &node;
  }

  void fire(Held& held) noexcept {
    std::size_t count = 0;
    for (const AlarmNode* node : std::span(nodes_).first(std::exchange(size_, 0))) {
      Ticket& ticket = claimed_[count] = node->ticket;
      if (!ticket.claim(node->outcome)) continue;
      prefetch_wait(ticket);
      ++count;
    }
    if (count == 0) return;
    held.unlock();
    for (const Ticket& ticket : std::span(claimed_).first(count)) ticket.wake();
    held.lock();
  }

 private:
  static constexpr std::size_t capacity = 16;

  std::size_t size_ = 0;
  std::array<const AlarmNode*, capacity> nodes_{};
  std::array<Ticket, capacity> claimed_{};
};

TimerQueue* TimerQueue::of_this_thread() noexcept {
  Driver* driver = find_driver(&driver_kind);
  return driver ? static_cast<TimerQueue*>(driver) : calling_back();
}

void TimerQueue::open(PluginHost& host, std::size_t worker, TimePoint start, Duration resolution) {
  const std::lock_guard held(lock_);
  spare_alarms_.reserve(most_spare_alarms);
  host_ = &host;
  worker_ = worker;
  resolution_ = resolution;
  wheel_.emplace(start, resolution);
}

void TimerQueue::close() noexcept {
  const std::lock_guard held(lock_);
  recent_.move_all(*wheel_);
  while (wheel_->pop_any()) ++counts_.cancelled;
  refresh_poll_time();
  for (const AlarmNode* node : spare_alarms_) delete node;
  spare_alarms_.clear();
  sleeps_until_ = TimePoint::min();
  host_ = nullptr;
  ++generation_;
}

TimerCounts TimerQueue::counts() const noexcept {
  const std::lock_guard held(lock_);
  TimerCounts counts = counts_;
  counts.is_firing = poller_ != nullptr;
  return counts;
}

void TimerQueue::poll() noexcept {
  const TimePoint poll_at = poll_at_.load(std::memory_order_relaxed);
  if (poll_at == never) return;
  const TimePoint now = host_->now();
  if (now < poll_at) return;

  Held held(lock_);
  if (poller_) return;
  poller_ = &this_thread();
  recent_.move_all(*wheel_);
  DueAlarms due;
  // Bounded, because a callback may keep arming timers for the past.
  for (std::size_t left = wheel_->size(); left > 0; --left) {
    const auto* expired = static_cast<TimerNode*>(wheel_->pop_expired(now));
    if (!expired) break;
    ++counts_.fired;
    if (expired->kind == TimerNode::Kind::callback) {
      call_back(static_cast<const CallbackNode&>(*expired), due, held);
    } else {
      due.add(static_cast<const AlarmNode&>(*expired));
      if (due.is_full()) due.fire(held);
    }
  }
  due.fire(held);
  poller_ = nullptr;
  refresh_poll_time();
}

void TimerQueue::call_back(const CallbackNode& timer, DueAlarms& earlier, Held& held) noexcept {
  running_ = &timer;
  earlier.fire(held);
  held.unlock();
  calling_back() = this;
  try {
    timer.callback();
  } catch (...) {
    report("a CallbackTimer's callback threw: " + describe_exception(std::current_exception()));
  }
  calling_back() = nullptr;
  held.lock();
  running_ = nullptr;
}

TimePoint TimerQueue::next_deadline() noexcept {
  const std::lock_guard held(lock_);
  refresh_poll_time();
  sleeper_ = &this_thread();
  return sleeps_until_ = poll_at_.load(std::memory_order_relaxed);
}

void TimerQueue::refresh_poll_time() noexcept {
  recent_.move_all(*wheel_);
  poll_at_.store(wheel_->next_deadline_bound(), std::memory_order_relaxed);
}

inline void TimerQueue::insert(TimerNode& node, TimePoint deadline) noexcept {
  recent_.add(node, deadline, *wheel_);
  if (deadline < poll_at_.load(std::memory_order_relaxed)) {
    poll_at_.store(deadline, std::memory_order_relaxed);
  }
  if (deadline < sleeps_until_) [[unlikely]] {
    sleeps_until_ = TimePoint::min();
    // A worker that runs a task is awake, and a wake would only spoil its next sleep.
    const ThreadState& thread = this_thread();
    if (&thread == sleeper_ && thread.task.load(std::memory_order_relaxed)) return;
    host_->wake_worker(worker_);  // under the lock, which keeps `close` from passing us
  }
}

inline bool TimerQueue::remove(TimerNode& node) noexcept {
  if (!recent_.remove(node) && (!node.is_pending() || !wheel_->cancel(node))) return false;
  ++counts_.cancelled;
  return true;
}

Alarm& TimerQueue::set(TimePoint time, Ticket ticket, Outcome outcome) {
  Held held(lock_);
  AlarmNode* node = nullptr;
  if (!spare_alarms_.empty()) [[likely]] {
    node = spare_alarms_.back();
    spare_alarms_.pop_back();
  } else {
    held.unlock();
    node = new AlarmNode(*this);
    held.lock();
  }
  node->ticket = ticket;
  node->outcome = outcome;
  ++counts_.armed;
  insert(*node, time);
  return *node;
}

inline void TimerQueue::release(AlarmNode& node) noexcept {
  Held held(lock_);
  remove(node);
  if (spare_alarms_.size() < most_spare_alarms) [[likely]] {
    spare_alarms_.push_back(&node);
  } else {
    held.unlock();
    delete &node;
  }
}

// Two callbacks that waited for each other would never end, so a callback does not wait.
inline bool TimerQueue::disarm(CallbackNode& node, Held& held) noexcept {
  if (running_ == &node && !calling_back()) [[unlikely]] {
    return await_callback(node, held);
  }
  return remove(node);
}

// Waits for the node's callback to end, and undoes any arming that it did.
[[gnu::noinline]] bool TimerQueue::await_callback(CallbackNode& node, Held& held) noexcept {
  bool removed = false;
  while (running_ == &node) {
    removed |= remove(node);
    held.unlock();
    std::this_thread::yield();
    held.lock();
  }
  return remove(node) || removed;
}

bool TimerQueue::cancel(CallbackNode& node) noexcept {
  Held held(lock_);
  const bool was_pending = disarm(node, held);
  if (running_ != &node) node.in_use.store(false, std::memory_order_release);
  return was_pending;
}

void TimerQueue::retire(CallbackNode& node) noexcept {
  Held held(lock_);
  if (running_ == &node && poller_ == &this_thread()) running_ = nullptr;  // by its own callback
  await_callback(node, held);
}

inline bool TimerQueue::begin_arming(CallbackNode& node, Held& held) {
  const bool was_pending = disarm(node, held);
  if (node.generation != generation_) [[unlikely]] {
    throw std::system_error(Errc::closed, "weft: this CallbackTimer's scheduler has stopped");
  }
  node.in_use.store(true, std::memory_order_relaxed);
  ++counts_.armed;
  return was_pending;
}

bool TimerQueue::arm_at(CallbackNode& node, TimePoint deadline) {
  Held held(lock_);
  const bool was_pending = begin_arming(node, held);
  insert(node, deadline);
  return was_pending;
}

bool TimerQueue::arm_after(CallbackNode& node, Duration delay) {
  Held held(lock_);
  const bool was_pending = begin_arming(node, held);
  insert(node, deadline_after(host_->now(), delay));
  return was_pending;
}

}  // namespace weft::detail
