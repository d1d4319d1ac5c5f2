#pragma once

#include <memory>

#include "timer_queue.hpp"

namespace weft::detail {

struct CloseQueue {
  void operator()(TimerQueue* queue) const noexcept;
};

/// Queues are reused but never freed, because a `CallbackTimer` may outlive its scheduler.
using OpenQueue = std::unique_ptr<TimerQueue, CloseQueue>;

OpenQueue open_queue(PluginHost& host, std::size_t worker, TimePoint start, Duration resolution);

}  // namespace weft::detail
