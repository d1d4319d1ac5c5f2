#pragma once

// Decides what each pause does, and when the next one is due. For the thread that leads a pause.
//
// The old objects may grow by the budget's allowance from one cycle to the next, or by less near
// the limit: that is the *room*. A cycle begins when the steps that it needs would use up what is
// left, and if it falls behind they come closer together. No step is made longer.

#include <weft/core/heap_snapshot.hpp>

#include <cstddef>

#include "settings.hpp"
#include "space/storage.hpp"

namespace weft::gc::detail {

class Pacer {
 public:
  Pacer(const Settings& settings, Storage& storage) noexcept;

  /// For a pause that the program has not asked for.
  CollectionKind plan(bool is_idle) const noexcept;
  /// What a step must do, even if that takes too long.
  std::size_t least_work() const noexcept { return least_work_; }

  void note_young(std::size_t allocated, std::size_t survived, std::size_t work) noexcept;
  /// What every pause must trace, however few objects are young.
  void note_fixed_cost(std::size_t unbarriered_bytes, std::size_t pointers_in_sources) noexcept;
  void note_marking_begun() noexcept { work_done_ = 0; }
  /// Marking that has gone on for `time`, and so shows how much a step can do.
  void note_marking(std::size_t work, Duration time) noexcept;
  void note_cycle_ended() noexcept;

  /// Sets the budget's interval, at the end of a pause or when the first type opts in.
  void schedule(bool has_opted_in) noexcept;

 private:
  std::size_t room_under_limit() const noexcept;
  std::size_t room() const noexcept;
  std::size_t nursery() const noexcept;
  double expected_work() const noexcept;
  double steps_left() const noexcept;
  bool is_full_short() const noexcept;
  bool is_young_worthwhile() const noexcept;

  const Settings& settings_;
  Storage& storage_;
  const std::size_t least_interval_;
  const std::size_t least_work_;

  double survival_ = 0.25;
  double young_work_per_byte_ = 0;
  double growth_ = 2;  // of the live size, from one cycle to the next
  std::size_t last_live_ = 0;
  double work_per_byte_ = 1.0 / 16;
  double work_per_step_;
  std::size_t work_done_ = 0;  // in this cycle
  std::size_t least_nursery_ = 0;
};

}  // namespace weft::gc::detail
