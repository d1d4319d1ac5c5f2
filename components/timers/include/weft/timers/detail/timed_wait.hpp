#pragma once

#include <weft/core/interruption.hpp>
#include <weft/core/select.hpp>

#include <optional>

namespace weft::detail {

/// An operation or a select that `co_await` waits for under a deadline. It refers to an lvalue,
/// and owns an rvalue.
template <class Awaited>
class [[nodiscard]] TimedWait {
 public:
  using Inner = std::remove_cvref_t<Awaited>;

  TimedWait(TimePoint deadline, Awaited&& awaited)
      : awaited_(std::forward<Awaited>(awaited)), deadline_(deadline) {}

  static std::uint32_t likely_arm() noexcept { return no_arm; }

  Waiting begin_wait() {
    limit_.emplace(deadline_);
    if constexpr (Waitable<Awaited>) {
      return Waiting(awaited_);
    } else {
      return awaited_.begin_wait();
    }
  }

  auto end_wait(Verdict verdict) {
    limit_.reset();
    if constexpr (Waitable<Awaited>) {
      return awaited_.take(verdict.outcome);
    } else {
      return awaited_.end_wait(verdict);
    }
  }

 private:
  Awaited awaited_;
  TimePoint deadline_;
  std::optional<Deadline> limit_;
};

}  // namespace weft::detail
