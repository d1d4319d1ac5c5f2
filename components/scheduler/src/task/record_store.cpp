#include "task/record_store.hpp"

#include <weft/core/detail/compiler.hpp>
#include <weft/core/detail/runtime_memory.hpp>
#include <weft/core/introspection.hpp>

#include <algorithm>
#include <bit>

#include "platform/system.hpp"
#include "task/debug_layout.hpp"

namespace weft::detail {

RecordStore::RecordStore() { DebugLayout::publish(&listed_); }

RecordStore::Slab* RecordStore::address_of(std::size_t slab) const noexcept {
  return reinterpret_cast<Slab*>(regions_[slab / region_slabs].memory.data()) + slab % region_slabs;
}

std::span<TaskRecord> RecordStore::slab(std::size_t index) noexcept {
  const Locked held(listed_lock_);
  if (index >= listed_.size()) return {};
  return *listed_[index];
}

void RecordStore::hold_still(const std::function<void()>& work) {
  const Locked held(mutex_);
  work();
}

void RecordStore::note_memory(MemoryNotes& notes,
                              void (*visit)(MemoryNotes&, const TaskRecord&)) const {
  notes.skip(MemoryRange::of(this, sizeof *this));
  for (const Region& region : regions_)
    notes.skip(MemoryRange::of(region.memory.data(), region_size));
  for (std::size_t slab = 0; slab < states_.size(); ++slab) {
    if (!states_[slab].is_built) continue;
    for (const TaskRecord& record : *address_of(slab)) visit(notes, record);
  }
}

FreeBatch RecordStore::take() {
  const Locked held(mutex_);
  std::size_t first = first_with_records_;
  while (first < states_.size() && states_[first].here == 0) ++first;
  if (first == states_.size()) add_region();
  std::size_t end = first;
  for (std::size_t count = 0; end < states_.size(); ++end) {
    count += static_cast<std::size_t>(std::popcount(states_[end].here));
    if (count > FreeBatch::full) break;
    if (!states_[end].is_built) build(end);
  }
  first_with_records_ = end;

  FreeBatch batch;
  while (end-- > first) {
    Slab& records = *address_of(end);
    for (std::uint32_t here = std::exchange(states_[end].here, 0); here != 0;) {
      const auto last = static_cast<unsigned>(std::bit_width(here) - 1);
      here ^= 1U << last;
      batch.push(records[last]);
    }
  }
  shed_ -= std::min(shed_, batch.count);
  return batch;
}

std::size_t RecordStore::shed() noexcept {
  const Locked held(mutex_);
  return shed_;
}

void RecordStore::forget_shed() noexcept {
  const Locked held(mutex_);
  shed_ = 0;
}

void RecordStore::add_region() {
  void* memory = ::operator new(region_size, std::align_val_t{region_size});
  regions_.push_back({{static_cast<std::byte*>(memory), region_size}});
  region_at_[reinterpret_cast<std::uintptr_t>(memory)] = regions_.size() - 1;
  states_.resize(regions_.size() * region_slabs);
}

void RecordStore::build(std::size_t slab) {
  Region& region = regions_[slab / region_slabs];
  // A table that has outgrown one huge page is made of them, which saves most of its page faults.
  if (region.built_slabs++ == 0) prefer_huge_pages(region.memory, slab >= region_slabs);
  Slab* records = new (address_of(slab)) Slab;
  for (TaskRecord& record : *records) record.state.restart_at(states_[slab].next_sequence);
  states_[slab].is_built = true;
  const Locked held(listed_lock_);
  if (slab >= listed_.size()) listed_.resize(slab + 1, &blank_);
  listed_[slab] = records;
}

void RecordStore::take_back(FreeBatch batch) noexcept {
  const Locked held(mutex_);
  shed_ += batch.count;
  while (batch.count > 0) {
    const auto& record = static_cast<TaskRecord&>(batch.pop());
    const auto address = reinterpret_cast<std::uintptr_t>(&record);
    const std::size_t region = region_at_.find(address - address % region_size)->second;
    const std::size_t slab = region * region_slabs + address % region_size / sizeof(Slab);
    SlabState& state = states_[slab];
    state.here |= 1U << (address % sizeof(Slab) / sizeof(TaskRecord));
    state.next_sequence = std::max(state.next_sequence, record.state.sequence());
    if (state.here == all_records) regions_[region].has_free_slabs = true;
    first_with_records_ = std::min(first_with_records_, slab);
  }
}

bool RecordStore::release_some() noexcept {
  // The sanitizers would object to the stale readers: a record with no type, built under their
  // eyes.
  if (WEFT_ASAN || WEFT_TSAN) return false;
  const std::unique_lock uninspected(inspection, std::try_to_lock);
  const Locked held(mutex_);
  const auto region = std::ranges::find(regions_, true, &Region::has_free_slabs);
  if (region == regions_.end()) return false;
  if (!uninspected) return true;
  region->has_free_slabs = false;
  // Waits out any `describe_thread`, which may have seen one of these tasks running.
  (void)thread_name(0);

  const std::size_t step = std::max<std::size_t>(page_size() / sizeof(Slab), 1);
  const auto page_is_free = [&](std::size_t slab) WEFT_REQUIRES(mutex_) {
    return std::ranges::all_of(std::span(states_).subspan(slab, step),
                               [](const SlabState& state) { return state.here == all_records; });
  };
  std::size_t first = static_cast<std::size_t>(region - regions_.begin()) * region_slabs;
  for (const std::size_t region_end = first + region_slabs; first < region_end; first += step) {
    std::size_t end = first;
    while (end < region_end && page_is_free(end)) end += step;
    release(std::exchange(first, end), end);
  }
  return true;
}

void RecordStore::release(std::size_t first, std::size_t end) noexcept {
  std::size_t built = 0;
  for (std::size_t slab = first; slab < end; ++slab) {
    if (!std::exchange(states_[slab].is_built, false)) continue;
    ++built;
    const Locked held(listed_lock_);
    listed_[slab] = &blank_;
  }
  if (built == 0) return;
  Region& region = regions_[first / region_slabs];
  region.built_slabs -= built;
  prefer_huge_pages(region.memory, false);  // or the kernel would fill the gaps again
  release_pages(std::as_writable_bytes(std::span(address_of(first), end - first)));
}

}  // namespace weft::detail
