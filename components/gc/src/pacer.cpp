#include "pacer.hpp"

#include <algorithm>
#include <chrono>
#include <utility>

namespace weft::gc::detail {
namespace {

double as_real(std::size_t count) noexcept { return static_cast<double>(count); }

}  // namespace

// Even at its slowest, marking is several times as fast as allocating the smallest objects.
Pacer::Pacer(const Settings& settings, Storage& storage) noexcept
    : settings_(settings),
      storage_(storage),
      least_interval_(settings.nursery == 0 ? chunk_size : std::min(settings.nursery, chunk_size)),
      least_work_(std::max<std::size_t>(least_interval_ / 2, 1)),
      work_per_step_(std::max(as_real(least_work_),
                              std::chrono::duration<double>(settings.step).count() / 20e-9)) {}

// The last quarter is for gaps, and for wrong guesses.
std::size_t Pacer::room_under_limit() const noexcept {
  return excess(settings_.limit, storage_.budget.live()) / 4 * 3;
}

std::size_t Pacer::room() const noexcept {
  return std::min(storage_.budget.allowance(), room_under_limit());
}

std::size_t Pacer::nursery() const noexcept {
  // Verifying takes as long for a young collection as for a full one.
  if (settings_.has_default_nursery && settings_.verify)
    return std::max(room() / 2, least_interval_);
  // If many survive, it shrinks so that marking them takes about as long as a step.
  const double most = as_real(settings_.nursery);
  const double fitting = std::clamp(work_per_step_ / (young_work_per_byte_ + 1e-9), most / 4, most);
  const std::size_t wanted = std::max(static_cast<std::size_t>(fitting), least_nursery_);
  return std::max(std::min(wanted, room() / 2), least_interval_);
}

double Pacer::expected_work() const noexcept {
  return work_per_byte_ * as_real(storage_.budget.live() + storage_.budget.promoted());
}

double Pacer::steps_left() const noexcept {
  constexpr double sweeping_per_byte = 1.0 / 512;
  const double whole = expected_work();
  const double sweeping = sweeping_per_byte * as_real(storage_.committed_bytes());
  double marking = 0;
  if (storage_.phase() == Phase::resting) marking = whole;
  if (storage_.phase() == Phase::marking)
    marking = std::max(whole - as_real(work_done_), whole / 8);
  return 2 + (marking + sweeping) / work_per_step_;
}

// Then it is cheaper than steps, and frees more. A heap that has been growing is expected to go on.
bool Pacer::is_full_short() const noexcept {
  constexpr double steps = 4;
  const Budget& budget = storage_.budget;
  // What has no garbage yet may all be alive.
  const double bytes = as_real(std::max(budget.live(), budget.promoted()));
  return work_per_byte_ * bytes * growth_ <= steps * work_per_step_;
}

// Beside short full collections, which are needed less often but still needed.
bool Pacer::is_young_worthwhile() const noexcept {
  if (!settings_.has_default_nursery) return true;
  constexpr double any_pause = 4096;
  const double full = any_pause + work_per_byte_ * as_real(storage_.budget.live());
  return young_work_per_byte_ * as_real(room()) <= full / 2;
}

CollectionKind Pacer::plan(bool is_idle) const noexcept {
  const Budget& budget = storage_.budget;
  if (!budget.collects_young()) return CollectionKind::full;
  if (storage_.phase() != Phase::resting) return CollectionKind::incremental;
  const double coming = survival_ * as_real(budget.growth());
  const double left = as_real(room()) - as_real(budget.promoted()) - coming;
  if (is_full_short()) {
    return is_idle || left < as_real(nursery()) / 2 || !is_young_worthwhile()
               ? CollectionKind::full
               : CollectionKind::young;
  }
  const double needed = as_real(nursery()) * (1 + 1.25 * survival_ * steps_left());
  return is_idle || left <= std::min(needed, as_real(room()) / 2) ? CollectionKind::incremental
                                                                  : CollectionKind::young;
}

// A rise is believed at once, and a fall slowly.
void Pacer::note_young(std::size_t allocated, std::size_t survived, std::size_t work) noexcept {
  if (allocated == 0) return;
  young_work_per_byte_ = (young_work_per_byte_ + as_real(work + 1) / as_real(allocated)) / 2;
  const double share = std::min(as_real(survived) / as_real(allocated), 1.0);
  survival_ = std::max(share, 0.75 * survival_ + 0.25 * share);
}

void Pacer::note_fixed_cost(std::size_t unbarriered_bytes,
                            std::size_t pointers_in_sources) noexcept {
  least_nursery_ = 4 * unbarriered_bytes + 64 * pointers_in_sources;
}

void Pacer::note_marking(std::size_t work, Duration time) noexcept {
  work_done_ += work;
  if (work < least_work_ || time <= Duration::zero()) return;
  const double per_step = as_real(work) * (std::chrono::duration<double>(settings_.step) / time);
  work_per_step_ = std::max(as_real(least_work_), (work_per_step_ + per_step) / 2);
}

void Pacer::note_cycle_ended() noexcept {
  young_work_per_byte_ *=
      0.9;  // or full collections, which do not measure it, could go on for ever
  const std::size_t live = storage_.budget.live();
  growth_ = std::clamp(
      as_real(live) / as_real(std::max<std::size_t>(std::exchange(last_live_, live), 1)), 1.0, 2.0);
  // The next objects may be of another kind, so a heap of few pointers is not believed entirely.
  if (live != 0) work_per_byte_ = std::clamp(as_real(work_done_) / as_real(live), 1.0 / 1024, 1.0);
}

void Pacer::schedule(bool has_opted_in) noexcept {
  Budget& budget = storage_.budget;
  // Young collections do not pay if most objects have no barrier, nor if the heap is all but full.
  const bool pays = least_nursery_ <= room() / 2 && room_under_limit() >= settings_.limit / 64;
  const bool is_resting = storage_.phase() == Phase::resting;
  if (!has_opted_in || settings_.nursery == 0 || (is_resting && !pays)) {
    return budget.set_interval(0);
  }
  if (is_resting) {
    const bool skips_young = is_full_short() && !is_young_worthwhile();
    return budget.set_interval(
        std::max(nursery(), skips_young ? excess(room(), budget.promoted()) : 0));
  }

  const auto interval_within = [&](std::size_t bytes) {
    return as_real(excess(bytes, budget.promoted())) / (1 + survival_ * steps_left());
  };
  // Passing the allowance only costs memory, so the program is left some time to run.
  const double most = as_real(nursery());
  const double interval = std::min(std::clamp(interval_within(room()), most / 8, most),
                                   interval_within(room_under_limit()));
  budget.set_interval(std::max(static_cast<std::size_t>(interval), least_interval_));
}

}  // namespace weft::gc::detail
