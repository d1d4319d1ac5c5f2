#include "verifier.hpp"

#include <weft/core/detail/diagnostics.hpp>
#include <weft/gc/scratch.hpp>

#include <algorithm>
#include <string>

#include "address_map.hpp"
#include "collector.hpp"

namespace weft::gc::detail {

Verifier::Verifier(Collector& collector)
    : collector_(collector), chunks_(collector.chunks.used_map()) {
  for (SlotBlock* block : collector.roots.table(strong).blocks()) {
    block->for_each([this](const Slot&, const void* object) { divert(object, nullptr); });
  }
  for (const RootSource* source : collector.roots.sources()) RootSet::trace(*source, *this);
  while (!pending_.empty()) {
    const Reached next = pending_.back();
    pending_.pop_back();
    holder_ = next.type;
    next.type->trace(next.object, *this);
  }
}

void* Verifier::divert(const void* object, const void* /*field*/) {
  if (!object) return nullptr;
  const auto [of_chunks, large] = address_map::find(object);
  const Collector* owner = large ? &large->owner : of_chunks;
  if (!owner) {
    if (holder_ && is_in_scratch(object)) {
      fail("a scratch object; pass it to Scratch::checkpoint first");
    }
  } else if (owner != &collector_) {
    fail("an object in another heap");
  } else if (large) {
    reach(large->object, large->type);
  } else {
    constexpr std::string_view freed = "a freed object; a root or a field in `trace` is missing";
    const Cell cell = chunks_.contains(object) ? chunks_.locate(object) : Cell{};
    if (!cell.space) fail(freed);
    if (const auto [word, bit] = chunks_.allocated_bit(cell); (word & bit) == 0) fail(freed);
    reach(cell.object, cell.space->type);
  }
  return nullptr;
}

void Verifier::reach(void* object, const TypeInfo& type) {
  if (seen_.insert(object).second && type.trace) pending_.push_back({object, &type});
}

bool Verifier::is_in_scratch(const void* object) const {
  return std::ranges::any_of(collector_.roots.sources(), [&](const RootSource* source) {
    const Scratch* scratch = RootSet::scratch_of(*source);
    return scratch && !scratch->is_evacuating_ && scratch->contains(object);
  });
}

void Verifier::fail(std::string_view target) const {
  const std::string holder = holder_ ? "a collected " + name_of(*holder_) : "a root";
  weft::detail::fatal("gc verify: " + holder + " points to " + std::string(target));
}

void Verifier::check_marks() const {
  std::size_t marked = 0;
  for (std::size_t index = 0; index < chunks_.count; ++index) {
    if (!chunks_.spaces[index]) continue;
    const std::uint8_t* marks = chunks_.marks + index * marks_per_chunk;
    marked += static_cast<std::size_t>(std::count(marks, marks + chunks_.spaces[index]->cells, 1));
  }
  for (const LargeObject* large = collector_.large_objects.front(); large; large = large->next) {
    marked += large->is_marked ? 1 : 0;
  }
  const auto is_marked = [this](const void* object) {
    return collector_.marking.is_marked(object);
  };
  const Verifier after(collector_);
  const auto missed = std::ranges::count_if(after.seen_, std::not_fn(is_marked));
  const auto extra = marked - static_cast<std::size_t>(std::ranges::count_if(seen_, is_marked));
  if (missed != 0 || extra != 0) {
    weft::detail::fatal("gc verify: the markers missed " + std::to_string(missed) +
                        " reachable objects and marked " + std::to_string(extra) +
                        " others; does a `trace` report different fields each time?");
  }
}

}  // namespace weft::gc::detail
