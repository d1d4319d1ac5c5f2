#pragma once

// Most timers are cancelled soon after they are armed, as a timeout is around a wait that ends
// early. So the latest are only noted here, and the work of a wheel is spent on those that last.

#include <weft/timers/detail/timer_node.hpp>

#include <array>
#include <cstdint>
#include <utility>

namespace weft::detail {

/// A ring in order of arming, with gaps where timers were cancelled. For one thread at a time.
class RecentTimers {
 public:
  /// Moves the oldest to `wheel` if there is no room.
  void add(TimerNode& node, TimePoint deadline, timers::Wheel& wheel) noexcept {
    if (end_ - begin_ == capacity) move_oldest(wheel);
    node.recent_index = static_cast<std::uint16_t>(end_++ % capacity);
    slots_[node.recent_index] = {&node, deadline};
  }

  /// False if it was not here.
  bool remove(TimerNode& node) noexcept {
    if (node.recent_index == TimerNode::not_recent) return false;
    slots_[std::exchange(node.recent_index, TimerNode::not_recent)].node = nullptr;
    return true;
  }

  void move_all(timers::Wheel& wheel) noexcept {
    while (begin_ != end_) move_oldest(wheel);
  }

 private:
  static constexpr std::uint32_t capacity = 256;

  struct Slot {
    TimerNode* node = nullptr;
    TimePoint deadline{};
  };

  void move_oldest(timers::Wheel& wheel) noexcept {
    const auto [node, deadline] = slots_[begin_++ % capacity];
    if (!node) return;
    node->recent_index = TimerNode::not_recent;
    wheel.insert(*node, deadline);
  }

  std::uint32_t begin_ = 0;
  std::uint32_t end_ = 0;
  std::array<Slot, capacity> slots_{};
};

}  // namespace weft::detail
