#include "marking.hpp"

#include <algorithm>
#include <new>

#include "address_map.hpp"
#include "collector.hpp"

namespace weft::gc::detail {

Marking::Marking(Collector& owner)
    : collector(owner), help_([this](std::size_t index) {
        if (termination.join()) markers[index]->run();
      }) {
  add_marker();
}

void Marking::add_marker() {
  markers.push_back(std::make_unique<Marker>(*this, markers.size(), collector.settings.mark_stack));
}

std::size_t Marking::run(std::size_t threads) noexcept {
  constexpr std::size_t blocks_per_slice = 4;
  constexpr std::size_t sources_per_slice = 8;
  chunks = collector.chunks.used_map();
  most_markers = threads;
  is_shared = false;
  progress_ = 0;
  RootSet& roots = collector.roots;
  backlog.add(
      {Backlog::Kind::root_blocks, 0, roots.table(strong).blocks().size(), blocks_per_slice});
  backlog.add({Backlog::Kind::root_sources, 0, roots.sources().size(), sources_per_slice});
  termination.begin();
  markers.front()->run();
  return is_shared ? 1 + collector.world.withdraw() : 1;
}

void Marking::mark_untraced() const noexcept {
  for (SlotBlock* block : collector.roots.table(untraced).blocks()) {
    block->for_each([this](const Slot&, const void* place) {
      if (chunks.contains(place)) return chunks.locate(place).set_mark();
      address_map::find(place).large->is_marked.store(true, std::memory_order_relaxed);
    });
  }
}

void Marking::note_progress(std::size_t objects) noexcept {
  // About as long as it takes a sleeping thread to wake.
  constexpr std::size_t worth_sharing = 16384;
  if (is_shared || most_markers == 1) return;
  progress_ += objects;
  if (progress_ < std::min(worth_sharing, collector.settings.mark_stack)) return;
  try {
    while (markers.size() < most_markers) add_marker();
  } catch (const std::bad_alloc&) {
    most_markers = markers.size();
  }
  is_shared = true;
  collector.world.offer(help_, most_markers - 1);
}

bool Marking::has_work_on_offer() const noexcept {
  return !backlog.looks_empty() ||
         std::ranges::any_of(markers, [](const auto& marker) { return marker->offers_work(); });
}

bool Marking::is_marked(const void* object) const noexcept {
  if (chunks.contains(object)) {
    const Cell cell = chunks.locate(object);
    return cell.space && cell.is_marked();
  }
  const LargeObject* large = address_map::find(object).large;
  return !large || &large->owner != &collector || large->is_marked.load(std::memory_order_relaxed);
}

}  // namespace weft::gc::detail
