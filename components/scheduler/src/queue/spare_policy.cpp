#include "queue/spare_policy.hpp"

namespace weft::detail {
namespace {

/// Tasks in line are owed only progress, and most stalls end before this.
constexpr Duration wait_in_line = std::chrono::milliseconds(20);
/// The computing threads may all be waiting for a task that has not started.
constexpr Duration wait_past_most_computing = std::chrono::seconds(1);
constexpr std::size_t most_called_at_once = 16;

}  // namespace

void Census::add_busy(Duty duty) noexcept {
  // Woken tasks get one spare of their own at a time, however many there are.
  if (duty == Duty::woken) add_free(duty);
  widest_busy_ = std::max(widest_busy_, duty);
}

void Census::add_stuck_permanent(Duration silence) noexcept {
  shortest_permanent_stall_ = std::min(shortest_permanent_stall_, silence);
}

void Census::add_stuck_spare(Duty duty, Duration silence, bool is_blocked) noexcept {
  Spares& spares = spares_[static_cast<std::size_t>(duty)];
  ++(is_blocked ? spares.blocked : spares.computing);
  if (!is_blocked) spares.shortest_computation = std::min(spares.shortest_computation, silence);
}

std::size_t Census::most_computing(Duty duty) const noexcept {
  return limit_.value_or(duty == Duty::all ? 8 : 32);
}

std::size_t Census::spares_to_call(Duty duty, std::size_t waiting) const noexcept {
  if (waiting == 0 || widest_free_ >= duty) return 0;
  if (widest_busy_ >= duty && !(duty == Duty::woken && woken_.are_overdue())) return 0;
  const Spares& spares = of(duty);
  const Duration all_stuck_for = std::min(shortest_permanent_stall_, spares.shortest_computation);
  if (spares.computing >= most_computing(duty)) {
    return all_stuck_for >= wait_past_most_computing ? 1 : 0;
  }
  if (duty == Duty::all && all_stuck_for < wait_in_line) return 0;
  // If the last ones got stuck, so will the next, and the tasks behind those should not wait long.
  const std::size_t doubling = spares.blocked + (duty == Duty::all ? 0 : spares.computing);
  return std::min({waiting, std::max<std::size_t>(doubling, 1), most_called_at_once,
                   most_computing(duty) - spares.computing});
}

}  // namespace weft::detail
