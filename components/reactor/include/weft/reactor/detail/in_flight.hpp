#pragma once

#include <atomic>
#include <cstdint>
#include <utility>

namespace weft::reactor::detail {

/// Counts one enlisted operation against the reactor that serves its waiter.
class InFlight {
 public:
  using Counter = std::atomic<std::int64_t>;

  InFlight() = default;
  InFlight(InFlight&& other) noexcept : counter_(std::exchange(other.counter_, nullptr)) {}
  InFlight& operator=(InFlight&& other) noexcept {
    std::swap(counter_, other.counter_);
    return *this;
  }
  ~InFlight() { end(); }

  void begin() noexcept;
  void end() noexcept {
    if (counter_) std::exchange(counter_, nullptr)->fetch_sub(1, std::memory_order_relaxed);
  }

 private:
  Counter* counter_ = nullptr;
};

}  // namespace weft::reactor::detail
