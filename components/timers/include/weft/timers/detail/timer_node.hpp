#pragma once

#include <weft/timers/wheel.hpp>

#include <atomic>
#include <cstdint>
#include <functional>

namespace weft::detail {

class TimerQueue;

/// An entry of a `TimerQueue`, whose lock guards it.
struct TimerNode : timers::Wheel::Entry {
  enum class Kind : std::uint8_t { alarm, callback };
  static constexpr std::uint16_t not_recent = 0xffff;

  TimerNode(Kind of_kind, TimerQueue& home) noexcept : queue(&home), kind(of_kind) {}

  TimerQueue* const queue;
  std::uint16_t recent_index = not_recent;
  const Kind kind;
};

struct CallbackNode : TimerNode {
  CallbackNode(TimerQueue& home, std::function<void()>&& function) noexcept;

  /// False only if it is neither pending nor running. Its destructor reads it without the lock.
  std::atomic<bool> in_use{false};
  /// Tells the scheduler that it was made in from later users of the queue.
  const std::uint32_t generation;
  const std::function<void()> callback;
};

}  // namespace weft::detail
