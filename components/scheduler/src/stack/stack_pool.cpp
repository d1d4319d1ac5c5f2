#include "stack/stack_pool.hpp"

#include <weft/core/detail/atomic.hpp>
#include <weft/core/detail/runtime_memory.hpp>

#include <algorithm>
#include <bit>
#include <utility>

#include "platform/system.hpp"

namespace weft::detail {
namespace {

constexpr std::size_t stack_mapping_size = 32 << 20;
// Stack tops at one page offset would all compete for the same few cache sets.
constexpr std::size_t stack_colours = 24;

std::size_t round_up_to(std::size_t step, std::size_t size) {
  return (size + step - 1) / step * step;
}

// A guard and a stack. An even number of pages would crowd the stacks' tops into a few TLB sets.
std::size_t slot_size_for(std::size_t stack_size) {
  return (round_up_to(page_size(), stack_guard_size + stack_size) / page_size() | 1) * page_size();
}

Fiber& carve_stack(StackMapping& mapping) {
  const std::size_t slot_size = slot_size_for(mapping.shelf.stack_size);
  const std::size_t guard_size = slot_size - mapping.shelf.stack_size;
  if (mapping.memory.empty()) {
    mapping.memory = map_stacks(slot_size * mapping.fibers.size());
    mapping.valgrind.emplace();
  }
  const std::span<std::byte> slot = mapping.memory.subspan(mapping.carved * slot_size, slot_size);
  install_guard(slot.first(guard_size));
  mapping.valgrind->add(slot.subspan(guard_size));
  Fiber& fiber = mapping.fibers[mapping.carved++];
  fiber.set_stack(slot.subspan(guard_size), guard_size);
  return fiber;
}

}  // namespace

std::size_t stack_size_class(std::size_t size) noexcept {
  return round_up_to(std::max(std::bit_floor(size) / 4, page_size()), size);
}

StackMapping::StackMapping(StackShelf& its_shelf)
    : shelf(its_shelf),
      fibers(std::max<std::size_t>(stack_mapping_size / slot_size_for(shelf.stack_size), 1)) {
  cold.reserve(fibers.size());
  for (Fiber& fiber : fibers) fiber.mapping = this;
}

StackPool::StackPool(std::size_t usual_size, Fiber::Entry entry)
    : usual_size_(round_up_to(page_size(), usual_size)), entry_(entry) {}

StackPool::~StackPool() {
  for (const auto& shelf : shelves_) {
    for (Fiber* fiber : shelf->warm) fiber->discard();
  }
  for (const StackMapping& mapping : mappings_) {
    if (!mapping.memory.empty()) unmap_stacks(mapping.memory);
  }
}

StackShelf& StackPool::shelf_for(std::size_t size) {
  for (const auto& shelf : shelves_) {
    if (shelf->stack_size == size) return *shelf;
  }
  return *shelves_.emplace_back(std::make_unique<StackShelf>(StackShelf{size}));
}

Fiber& StackPool::take(std::size_t size) {
  Locked held(mutex_);
  StackShelf& shelf = shelf_for(size);
  if (!shelf.warm.empty()) {
    Fiber* fiber = shelf.warm.back();
    shelf.warm.pop_back();
    shelf.fewest_warm = std::min(shelf.fewest_warm, shelf.warm.size());
    return *fiber;
  }
  Fiber& fiber = take_cold(shelf);
  const std::size_t colour = starts_++ * 7 % stack_colours;
  held.unlock();
  fiber.start(entry_, colour * cache_line);
  return fiber;
}

Fiber& StackPool::take_cold(StackShelf& shelf) {
  if (shelf.with_room.empty()) shelf.with_room.push_back(&mappings_.emplace_back(shelf));
  StackMapping& mapping = *shelf.with_room.back();
  if (mapping.cold.empty()) mapping.cold.push_back(&carve_stack(mapping));
  Fiber* fiber = mapping.cold.back();
  mapping.cold.pop_back();
  if (!mapping.has_room()) shelf.with_room.pop_back();
  return *fiber;
}

void StackPool::give(std::span<Fiber* const> fibers) noexcept {
  const Locked held(mutex_);
  for (Fiber* fiber : fibers) fiber->mapping->shelf.warm.push_back(fiber);
}

void StackPool::end_period() noexcept {
  const Locked held(mutex_);
  for (const auto& shelf : shelves_) {
    shelf->unneeded = std::exchange(shelf->fewest_warm, shelf->warm.size());
  }
}

void StackPool::keep_only(std::size_t kept) noexcept {
  const Locked held(mutex_);
  for (const auto& shelf : shelves_) {
    shelf->fewest_warm = shelf->warm.size();
    shelf->unneeded = shelf->warm.size() - std::min(kept, shelf->warm.size());
  }
}

bool StackPool::cool_one() noexcept {
  Locked held(mutex_);
  const auto found = std::ranges::find_if(
      shelves_, [](const auto& shelf) { return shelf->unneeded > 0 && shelf->fewest_warm > 0; });
  if (found == shelves_.end()) return false;
  StackShelf& shelf = **found;
  --shelf.unneeded;
  --shelf.fewest_warm;
  Fiber& fiber = *shelf.warm.front();
  shelf.warm.pop_front();
  held.unlock();

  fiber.discard();
  release_pages(fiber.stack());

  held.lock();
  StackMapping& mapping = *fiber.mapping;
  if (!mapping.has_room()) shelf.with_room.push_back(&mapping);
  mapping.cold.push_back(&fiber);
  if (mapping.cold.size() < mapping.carved) return true;
  mapping.cold.clear();
  mapping.carved = 0;
  mapping.valgrind.reset();
  const std::span<std::byte> memory = std::exchange(mapping.memory, {});
  held.unlock();
  unmap_stacks(memory);
  return true;
}

bool StackPool::has_warm() noexcept {
  const Locked held(mutex_);
  return std::ranges::any_of(shelves_, [](const auto& shelf) { return !shelf->warm.empty(); });
}

void StackPool::hold_still(const std::function<void()>& work) {
  const Locked held(mutex_);
  work();
}

void StackPool::note_memory(MemoryNotes& notes) const {
  for (const StackMapping& mapping : mappings_) {
    notes.add_stacks(MemoryRange::of(mapping.memory.data(), mapping.memory.size()));
    notes.skip(MemoryRange::of(mapping.fibers.data(), mapping.fibers.size() * sizeof(Fiber)));
  }
}

std::span<Fiber> StackPool::fibers_of(std::size_t mapping) noexcept {
  const Locked held(mutex_);
  return mapping < mappings_.size() ? mappings_[mapping].fibers : std::span<Fiber>();
}

}  // namespace weft::detail
