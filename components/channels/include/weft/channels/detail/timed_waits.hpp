#pragma once

#include <weft/core/wait.hpp>

#include <chrono>

namespace weft::detail {

/// `wait` under a deadline, for a `Self` that has `async_wait()`.
template <class Self>
class TimedWaits {
 public:
  Result<void> wait_until(TimePoint deadline) {
    return weft::wait_until(static_cast<Self&>(*this).async_wait(), deadline);
  }
  template <class Rep, class Period>
  Result<void> wait_for(std::chrono::duration<Rep, Period> limit) {
    return wait_until(deadline_after(limit));
  }

 private:
  friend Self;
  TimedWaits() = default;
};

}  // namespace weft::detail
