#pragma once

#include <weft/channels/detail/wait_queue.hpp>
#include <weft/core/wait.hpp>

#include <cstddef>

namespace weft {

/// Holds tasks and threads until a fixed number have arrived, round after round. Thread-safe; it
/// may be destroyed as soon as the last wait on it has returned.
class Barrier {
 public:
  class Arrival;

  /// Throws `std::invalid_argument` for no parties, or a negative number.
  explicit Barrier(std::size_t parties, std::string_view name = {});

  /// True for exactly one party in each round, unless a `leave` ends it. Errors: `cancelled` and
  /// `timed_out`, which take the arrival back. A party that was counted in a round succeeds.
  Result<bool> arrive_and_wait();

  /// If another arm of a select wins just as the round ends, the arrival has still been counted:
  /// keep the operation, and the next wait for it succeeds at once.
  Arrival async_arrive_and_wait() noexcept;

  /// One party fewer, from this round on. Throws `std::logic_error` if there is none left.
  void leave();

 private:
  friend detail::QueuedWait<Barrier>;

  void end_round(WakeList& woken) noexcept;
  void check_has_parties() const;

  detail::WaitQueue queue_;
  std::size_t parties_;
  std::size_t waiting_ = 0;
};

class [[nodiscard]] Barrier::Arrival final : public detail::QueuedWait<Barrier> {
 public:
  bool try_complete() override;
  bool enlist(Ticket given) noexcept override;
  void withdraw() noexcept override;
  WaitTarget describe() const override;
  Result<bool> take(Outcome outcome) noexcept;

 private:
  friend Barrier;
  explicit Arrival(Barrier& barrier) noexcept : QueuedWait(barrier) {}

  bool was_counted_ = false;
  bool leads_ = false;
};

inline Barrier::Arrival Barrier::async_arrive_and_wait() noexcept { return Arrival(*this); }

}  // namespace weft
