#include "mark/round.hpp"

#include <algorithm>
#include <new>

namespace weft::gc::detail {

Round::Round(Threads& threads, std::size_t stack_size)
    : storage(threads.storage),
      roots(threads.roots),
      young(storage, 0),
      old(storage, 1),
      world_(threads.world),
      stack_size_(stack_size),
      help_([this](std::size_t index) {
        if (termination.join()) markers[index]->run();
      }) {
  add_marker();
}

void Round::add_marker() {
  markers.push_back(std::make_unique<Marker>(*this, markers.size(), stack_size_));
}

void Round::run(Worklist& of, std::size_t threads, TimeSlice& time) noexcept {
  worklist = &of;
  slice = &time;
  chunks = storage.chunks.used_map();
  most_markers = threads;
  is_shared = false;
  progress_ = 0;
  termination.begin();
  markers.front()->run();
  if (is_shared) markers_that_came = std::max(markers_that_came, 1 + world_.withdraw());
  std::vector<EphemeronCore*>& found = of.ephemerons.found;
  for (const auto& marker : markers) {
    found.insert(found.end(), marker->found_ephemerons.begin(), marker->found_ephemerons.end());
    marker->found_ephemerons.clear();
  }
}

void Round::note_progress(std::size_t work) noexcept {
  // About as long as it takes a sleeping thread to wake.
  constexpr std::size_t worth_sharing = 16384;
  if (is_shared || most_markers == 1) return;
  progress_ += work;
  if (progress_ < std::min(worth_sharing, stack_size_)) return;
  try {
    while (markers.size() < most_markers) add_marker();
  } catch (const std::bad_alloc&) {
    most_markers = markers.size();
  }
  is_shared = true;
  world_.offer(help_, most_markers - 1);
  world_.wake_workers(most_markers - 1);
}

bool Round::has_work_on_offer() const noexcept {
  if (slice->is_over()) return false;
  return !worklist->backlog.looks_empty() ||
         std::ranges::any_of(markers, [](const auto& marker) { return marker->offers_work(); });
}

void Round::add_large(Worklist& to, LargeObject& large, Backlog::Kind kind) noexcept {
  constexpr std::size_t elements_per_slice = 2048;
  to.backlog.add(
      {kind, 0, large.type.trace_slice ? large.slices() : 1, elements_per_slice, &large});
}

void Round::add_cards(Worklist& to, LargeObject& large) noexcept {
  constexpr std::size_t groups_per_slice = 8;
  to.backlog.add({Backlog::Kind::cards, 0, large.groups.size(), groups_per_slice, &large});
}

}  // namespace weft::gc::detail
