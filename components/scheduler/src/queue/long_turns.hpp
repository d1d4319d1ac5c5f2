#pragma once

#include <algorithm>

#include "queue/bundle.hpp"

namespace weft::detail {

/// How long the long turns on one worker have lately been. It goes by the second longest, because
/// any one turn may have been held up by the system.
class LongTurns {
 public:
  /// At a check-in, `time` after the last. The turn had taken `spent_before` by that one.
  void add(Duration time, Duration spent_before) noexcept {
    if (spent_before == Duration::zero()) {
      second_ = typical(spent_before);
      longest_ = std::max(longest_, latest_);
    }
    latest_ = std::min(spent_before + time, 2 * turn_length);
    const Duration forgotten = std::min(time, turn_length) / 2;
    longest_ -= std::min(longest_, forgotten);
    second_ -= std::min(second_, forgotten);
  }

  /// Not counting the present turn, which has taken `spent` by its last check-in.
  Duration typical(Duration spent) const noexcept {
    return spent == Duration::zero() ? std::max(second_, std::min(longest_, latest_)) : second_;
  }

 private:
  Duration longest_{};
  Duration second_{};
  Duration latest_{};
};

}  // namespace weft::detail
