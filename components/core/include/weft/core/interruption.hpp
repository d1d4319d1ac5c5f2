#pragma once

// What ends a wait early. All of it applies to the calling task, or else the calling thread, and
// the guards may be held across waits and `co_await`.

#include <weft/core/clock.hpp>
#include <weft/core/detail/turn.hpp>
#include <weft/core/result.hpp>

#include <utility>

namespace weft {

/// Whether the calling task has been asked to stop. False behind a `Shield` and on plain threads.
[[nodiscard]] bool cancelled() noexcept;

/// For loops that compute and never wait. It mostly takes a few nanoseconds, and lets other tasks
/// run once the caller has had its worker for a millisecond.
/// Errors: `cancelled`; `timed_out` as soon as the deadline has passed.
[[nodiscard]] Result<void> cooperate();

/// The deadline in force, or `never`.
[[nodiscard]] TimePoint current_deadline() noexcept;

/// While it lives, waits that would go past `deadline` end with `Errc::timed_out`. It can shorten
/// an outer deadline but not extend one. Once it has passed, operations that are ready fail too,
/// except that the first wait under it and the first after a timeout still complete, as do those
/// that follow each at once, for up to a millisecond. In a task, a wait that would park throws
/// `std::logic_error` if the scheduler has no timers plug-in.
class [[nodiscard]] Deadline {
 public:
  explicit Deadline(TimePoint deadline) noexcept;
  template <class Rep, class Period>
  explicit Deadline(std::chrono::duration<Rep, Period> limit) noexcept
      : Deadline(deadline_after(limit)) {}
  Deadline(const Deadline&) = delete;
  Deadline& operator=(const Deadline&) = delete;
  ~Deadline();

 private:
  detail::Waiter& waiter_;
  TimePoint outer_;
  detail::Grace outer_grace_;
};

/// While it lives, waits ignore cancellation and outer deadlines; both apply again afterwards.
/// A `Deadline` made inside it works, so clean-up can be bounded.
class [[nodiscard]] Shield {
 public:
  Shield() noexcept;
  Shield(const Shield&) = delete;
  Shield& operator=(const Shield&) = delete;
  ~Shield();

 private:
  detail::Waiter& waiter_;
  TimePoint outer_deadline_;
  bool outer_shielded_;
};

inline Deadline::Deadline(TimePoint deadline) noexcept
    : waiter_(detail::current_waiter()), outer_(waiter_.deadline), outer_grace_(waiter_.grace) {
  if (deadline >= outer_) return;
  waiter_.deadline = deadline;
  // Or a loop could outlive the outer deadline on the grace of one inner deadline after another.
  const bool is_late = outer_ != never && detail::has_passed(outer_);
  waiter_.grace = is_late ? detail::Grace::used_up : detail::Grace::first_wait;
}

inline Deadline::~Deadline() {
  if (std::exchange(waiter_.deadline, outer_) == outer_) return;
  // The waits inside were under the outer deadline too.
  const bool was_first = outer_grace_ == detail::Grace::first_wait;
  waiter_.grace = was_first ? detail::Grace::none_yet : outer_grace_;
}

}  // namespace weft
