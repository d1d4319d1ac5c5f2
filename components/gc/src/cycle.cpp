#include "cycle.hpp"

#include <algorithm>
#include <utility>

namespace weft::gc::detail {

Cycle::Cycle(const Settings& settings, Threads& threads, Finalizers& finalizers)
    : settings_(settings),
      threads_(threads),
      storage_(threads.storage),
      marking_(threads, settings.mark_stack),
      sweeper_(threads, finalizers),
      pacer_(settings, storage_) {
  if (settings.verify) verifier_.emplace(storage_, threads.roots);
}

void Cycle::opt_in() noexcept {
  has_opted_in_ = true;
  // Full collections alone would never show a missing barrier.
  if (settings_.stress && !verifier_) verifier_.emplace(storage_, threads_.roots);
  pacer_.schedule(true);
}

Duration Cycle::lap() noexcept {
  const TimePoint now = real_time();
  return now - std::exchange(lap_began_, now);
}

Survivors Cycle::collect(CollectionRecord& record, std::optional<CollectionKind> kind) noexcept {
  const TimePoint stopped = lap_began_ = real_time();
  record.to_safepoint = stopped - record.started;
  threads_.retire_all(false);
  markers_ =
      std::clamp<std::size_t>(threads_.count() + (record.is_idle ? 1 : 0), 1, settings_.markers);
  record.kind = kind ? *kind : pacer_.plan(record.is_idle);
  record.is_fallback = record.cause == CollectionCause::limit && storage_.budget.collects_young();

  if (verifier_) verifier_->check_pointers();
  if (record.kind == CollectionKind::full) {
    collect_all(record);
  } else {
    collect_young(record);
    if (record.kind == CollectionKind::incremental) take_step(record, stopped);
  }

  Survivors survivors = sweeper_.take_survivors();
  allocated_before_ = threads_.allocated_bytes();
  storage_.budget.end_pause(survivors.bytes);
  if (record.kind == CollectionKind::full || record.ends_cycle) {
    storage_.budget.end_cycle(excess(survivors.bytes, std::exchange(promoted_in_cycle_, 0)));
    storage_.large_store.note_surplus();
    pacer_.note_cycle_ended();
  }
  pacer_.note_fixed_cost(survivors.unbarriered_bytes, marking_.take_pointers_in_sources());
  pacer_.schedule(has_opted_in_);
  threads_.world.expect_short_pauses(storage_.budget.collects_young() &&
                                     threads_.count() <= settings_.markers);

  record.markers = static_cast<std::uint32_t>(marking_.take_markers_that_came());
  record.live_bytes = survivors.bytes;
  record.freed_bytes = survivors.freed_bytes;
  record.sweep += lap();
  return survivors;
}

void Cycle::collect_all(CollectionRecord& record) noexcept {
  constexpr std::uint64_t longest_quarantine = 4096;
  record.mark = lap();
  marking_.mark_all(markers_);
  const Duration marking_time = lap();
  pacer_.note_marking_begun();
  pacer_.note_marking(marking_.take_work_done(), marking_time);
  if (verifier_) verifier_->check_all_marks();
  record.mark += marking_time + lap();

  promoted_in_cycle_ = 0;
  sweeper_.sweep_all(
      markers_, record.cause != CollectionCause::limit && record.number % longest_quarantine != 0);
}

void Cycle::collect_young(CollectionRecord& record) noexcept {
  marking_.mark_young(markers_);
  if (verifier_) verifier_->check_young_marks();
  record.mark = lap();

  sweeper_.sweep_young(markers_);
  const std::size_t allocated = threads_.allocated_bytes() - allocated_before_;
  const std::size_t survived = excess(allocated, sweeper_.freed_bytes());
  pacer_.note_young(allocated, survived, marking_.take_work_done());
  if (storage_.phase() != Phase::resting) promoted_in_cycle_ += survived;
  record.sweep = lap();
}

void Cycle::take_step(CollectionRecord& record, TimePoint stopped) noexcept {
  if (storage_.phase() == Phase::resting) {
    marking_.begin_old();
    storage_.enter(Phase::marking);
    pacer_.note_marking_begun();
    return;
  }
  // The young objects have had their share of the time, but leave at least half.
  TimeSlice slice(std::max(stopped + settings_.step, lap_began_ + settings_.step / 2),
                  pacer_.least_work());
  if (storage_.phase() == Phase::marking) {
    const bool is_done = marking_.step_old(markers_, slice);
    const Duration marking_time = lap();
    record.mark += marking_time;
    pacer_.note_marking(marking_.take_work_done(), marking_time);
    if (!is_done) return;
    if (verifier_) verifier_->check_old_marks();
    storage_.enter(Phase::clearing);
  }
  if (storage_.phase() == Phase::clearing) {
    const bool is_done = marking_.step_clearing(slice);
    record.mark += lap();
    if (!is_done) return;
    sweeper_.begin_old();
    storage_.enter(Phase::sweeping);
  }
  record.ends_cycle = sweeper_.step_old(markers_, slice);
  if (record.ends_cycle) storage_.enter(Phase::resting);
}

}  // namespace weft::gc::detail
