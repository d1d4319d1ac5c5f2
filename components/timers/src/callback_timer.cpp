#include <weft/core/detail/thread_state.hpp>
#include <weft/timers/callback_timer.hpp>

#include <stdexcept>

#include "timer_queue.hpp"
#include "timer_thread.hpp"

namespace weft {

detail::CallbackNode::CallbackNode(TimerQueue& home, std::function<void()>&& function) noexcept
    : TimerNode(Kind::callback, home),
      generation(home.generation()),
      callback(std::move(function)) {}

CallbackTimer::CallbackTimer(std::function<void()> callback)
    : node_(home_for(callback), std::move(callback)) {}

detail::TimerQueue& CallbackTimer::home_for(const std::function<void()>& callback) {
  if (!callback) throw std::invalid_argument("weft: a CallbackTimer needs a callback");
  if (detail::TimerQueue* queue = detail::TimerQueue::of_this_thread()) return *queue;
  if (detail::this_thread().clock) {
    throw std::logic_error(
        "weft: a CallbackTimer follows a manual clock only in a scheduler that has "
        "weft::timers::plugin(); make it in a task, or use weft::Timer");
  }
  return detail::shared_timer_queue();
}

bool CallbackTimer::cancel() noexcept { return node_.queue->cancel(node_); }

bool CallbackTimer::reset_at(TimePoint deadline) { return node_.queue->arm_at(node_, deadline); }

bool CallbackTimer::reset_after(Duration delay) { return node_.queue->arm_after(node_, delay); }

void CallbackTimer::retire() noexcept { node_.queue->retire(node_); }

}  // namespace weft
