#pragma once

#include <span>
#include <vector>

#include "machine/worker.hpp"
#include "queue/spare_policy.hpp"

namespace weft::simulation {

/// Stands in for the monitor's thread. Its functions are named after those of `detail::Monitor` and
/// `detail::SpareWorkers`.
class Monitor final : public Actor {
 public:
  explicit Monitor(Machine& machine) : machine_(machine) {}

 private:
  struct Watch {
    detail::StallWatch stall;
    TimePoint last_on_duty{};
  };

  void act() override;
  Duration tick(Duration gap);
  void examine(Worker& worker, Duration gap);
  void call_spares();
  bool call_one(detail::Duty duty);
  bool widen_a_duty(detail::Duty duty);
  void dismiss_computing(detail::Duty duty);
  void retire();
  std::span<const std::unique_ptr<Worker>> spares() const;
  Watch& watch_of(const Worker& worker);

  Machine& machine_;
  std::vector<Watch> watches_;
  detail::WokenWatch woken_;
  TimePoint last_tick_{};
  TimePoint spares_last_needed_{};
  /// Starting threads, in this tick.
  Duration time_spent_{};
};

}  // namespace weft::simulation
