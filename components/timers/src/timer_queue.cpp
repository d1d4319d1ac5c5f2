#include "timer_queue.hpp"

#include <weft/core/detail/compiler.hpp>
#include <weft/core/detail/diagnostics.hpp>

#include <span>
#include <thread>

namespace weft::detail {
namespace {

constexpr std::size_t most_spare_alarms = 4096;
// The batch may wait two ticks of the monitor for its deadlines: under a thousandth of this.
constexpr Duration shortest_batched_delay = std::chrono::seconds(10);

constinit thread_local TimerQueue* queue_in_callback = nullptr;

WEFT_OPAQUE TimerQueue*& calling_back() noexcept { return *opaque(&queue_in_callback); }

}  // namespace

struct TimerQueue::AlarmNode final : TimerNode, Alarm {
  explicit AlarmNode(TimerQueue& home) noexcept : TimerNode(Kind::alarm, home) {}
  void release() noexcept override { queue->release(*this); }

  Outcome outcome = Outcome::timed_out;
  Ticket ticket;
  AlarmNode* next_spare = nullptr;
};

TimerQueue* TimerQueue::of_this_thread() noexcept {
  Driver* driver = find_driver(&driver_kind);
  return driver ? static_cast<TimerQueue*>(driver) : calling_back();
}

void TimerQueue::open(PluginHost& host, std::size_t worker, TimePoint start, Duration resolution) {
  const std::lock_guard held(lock_);
  host_ = &host;
  worker_ = worker;
  resolution_ = resolution;
  may_batch_ = host.has_monitor() && !host.has_manual_clock();
  wheel_.emplace(start, resolution);
}

void TimerQueue::close() noexcept {
  const std::lock_guard held(lock_);
  flush_batch();
  while (wheel_->pop_any()) ++counts_.cancelled;
  refresh_poll_time();
  while (spare_alarms_) delete std::exchange(spare_alarms_, spare_alarms_->next_spare);
  spare_count_ = 0;
  sleeps_until_ = TimePoint::min();
  host_ = nullptr;
  ++generation_;
}

TimerCounts TimerQueue::counts() const noexcept {
  const std::lock_guard held(lock_);
  return counts_;
}

void TimerQueue::poll() noexcept {
  const TimePoint poll_at = poll_at_.load(std::memory_order_relaxed);
  if (poll_at == never) return;
  const TimePoint now = host_->now();
  if (now < poll_at) return;

  Held held(lock_);
  flush_batch();
  if (poller_) return;
  poller_ = &this_thread();
  // Bounded, because a callback may keep arming itself for the past.
  for (std::size_t left = wheel_->size(); left > 0; --left) {
    timers::Wheel::Entry* expired = wheel_->pop_expired(now);
    if (!expired) break;
    fire(static_cast<TimerNode&>(*expired), held);
  }
  poller_ = nullptr;
  refresh_poll_time();
}

void TimerQueue::fire(TimerNode& node, Held& held) noexcept {
  ++counts_.fired;
  if (node.kind == TimerNode::Kind::alarm) {
    const auto& alarm = static_cast<AlarmNode&>(node);
    Ticket ticket = alarm.ticket;
    if (!ticket.claim(alarm.outcome)) return;
    held.unlock();
    ticket.wake();
    held.lock();
    return;
  }
  const auto& timer = static_cast<CallbackNode&>(node);
  running_ = &timer;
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
  flush_batch();
  refresh_poll_time();
  return sleeps_until_ = poll_at_.load(std::memory_order_relaxed);
}

void TimerQueue::refresh_poll_time() noexcept {
  poll_at_.store(batch_size_ > 0 ? TimePoint::min() : wheel_->next_deadline_bound(),
                 std::memory_order_relaxed);
}

inline void TimerQueue::insert(TimerNode& node, TimePoint deadline) noexcept {
  wheel_->insert(node, deadline);
  if (deadline < poll_at_.load(std::memory_order_relaxed)) {
    poll_at_.store(deadline, std::memory_order_relaxed);
  }
  if (deadline < sleeps_until_) {
    sleeps_until_ = TimePoint::min();
    host_->wake_worker(worker_);  // under the lock, which keeps `close` from passing us
  }
}

Alarm& TimerQueue::set(TimePoint time, Ticket ticket, Outcome outcome) {
  Held held(lock_);
  AlarmNode* node = spare_alarms_;
  if (node) {
    spare_alarms_ = node->next_spare;
    --spare_count_;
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

void TimerQueue::release(AlarmNode& node) noexcept {
  Held held(lock_);
  if (wheel_->cancel(node)) {
    ++counts_.cancelled;
    if (wheel_->empty()) refresh_poll_time();
  }
  if (spare_count_ < most_spare_alarms) {
    node.next_spare = std::exchange(spare_alarms_, &node);
    ++spare_count_;
  } else {
    held.unlock();
    delete &node;
  }
}

inline bool TimerQueue::remove(CallbackNode& node) noexcept {
  if (node.batch_index != CallbackNode::not_in_batch) {
    batch_[std::exchange(node.batch_index, CallbackNode::not_in_batch)].node = nullptr;
  } else if (!node.is_pending() || !wheel_->cancel(node)) {
    return false;
  }
  ++counts_.cancelled;
  return true;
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
  const ThreadState& thread = this_thread();
  const bool in_own_task = thread.alarms == this && thread.task.load(std::memory_order_relaxed);
  Held held(lock_);
  const bool was_pending = begin_arming(node, held);
  if (in_own_task && may_batch_ && delay >= shortest_batched_delay) {
    if (batch_size_ == batch_.size()) flush_batch();
    node.batch_index = batch_size_;
    batch_[batch_size_++] = {&node, delay};
    poll_at_.store(TimePoint::min(), std::memory_order_relaxed);
  } else {
    insert(node, deadline_after(host_->now(), delay));
  }
  return was_pending;
}

void TimerQueue::flush_batch() noexcept {
  if (batch_size_ == 0) return;
  const TimePoint now = host_->now();
  for (const auto [node, delay] : std::span(batch_).first(std::exchange(batch_size_, 0))) {
    if (!node) continue;
    node->batch_index = CallbackNode::not_in_batch;
    insert(*node, deadline_after(now, delay));
  }
}

}  // namespace weft::detail
