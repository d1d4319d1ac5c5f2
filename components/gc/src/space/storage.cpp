#include "space/storage.hpp"

#include <weft/gc/detail/allocation.hpp>
#include <weft/gc/detail/barrier.hpp>

#include <algorithm>
#include <forward_list>
#include <mutex>

#include "space/address_map.hpp"

namespace weft::gc::detail {
namespace {

constexpr BarrierWindow no_window{};
constinit std::atomic<std::size_t> heaps_clearing{0};

// Relaxed, since the pause that reads the list begins after this thread has stopped.
template <class Node>
void list_once(std::atomic<Node*>& first, Node& node) noexcept {
  constexpr auto relaxed = std::memory_order_relaxed;
  if (node.is_written.load(relaxed) || node.is_written.exchange(true, relaxed)) return;
  node.next_written = first.exchange(&node, relaxed);
}

template <class Node>
void take_list(std::atomic<Node*>& first, std::vector<Node*>& out) noexcept {
  out.clear();
  for (Node* node = first.exchange(nullptr); node; node = node->next_written) {
    node->is_written.store(false, std::memory_order_relaxed);
    out.push_back(node);
  }
}

}  // namespace

constinit std::atomic<const BarrierWindow*> barrier_window{&no_window};

Storage::Storage(const Budget::Terms& terms, std::atomic<std::uint32_t>& heap_alerts,
                 bool remembers_every_store)
    : alerts(heap_alerts),
      budget(terms),
      chunks(*this, budget, terms.limit),
      remembers_every_store_(remembers_every_store) {}

Storage::~Storage() {
  if (barrier_window.load()->memory == address_of(chunks.map().memory)) barrier_window = &no_window;
}

void Storage::claim_barrier_window() {
  struct Windows {
    std::mutex mutex;
    std::forward_list<BarrierWindow> all;
  };
  static auto* const windows = new Windows;
  if (barrier_window.load() != &no_window) return;
  const ChunkMap& map = chunks.map();
  const BarrierWindow wanted{address_of(map.memory), map.count * chunk_size, map.marks};
  const std::lock_guard held(windows->mutex);
  // Heaps that come and go get the same addresses, so these stay few.
  const auto same = std::ranges::find_if(windows->all, [&](const BarrierWindow& each) {
    return each.memory == wanted.memory && each.size == wanted.size && each.marks == wanted.marks;
  });
  const BarrierWindow* expected = &no_window;
  barrier_window.compare_exchange_strong(
      expected, same != windows->all.end() ? &*same : &windows->all.emplace_front(wanted));
}

Storage* Storage::of(const void* address) noexcept {
  const auto [of_chunks, large] = address_map::find(address);
  return large ? &large->owner : of_chunks;
}

// A caller that has met a clearing heap's objects since the pause has also seen this count.
bool Storage::is_any_clearing() noexcept {
  return heaps_clearing.load(std::memory_order_relaxed) != 0;
}

void Storage::enter(Phase phase) noexcept {
  if (phase == Phase::clearing) ++heaps_clearing;
  if (std::exchange(phase_, phase) == Phase::clearing) --heaps_clearing;
}

Object Storage::find(const void* address) const noexcept {
  const ChunkMap map = chunks.used_map();
  if (map.contains(address)) {
    const Cell cell = map.locate(address);
    if (!cell.space || !map.has(&Chunk::allocated, cell)) return {};
    return {cell.object, &map.type_at(address), cell.space->cell_size, cell.mark};
  }
  LargeObject* large = address_map::find(address).large;
  if (!large || &large->owner != this || large->is_dead) return {};
  return {large->object, &large->type, large->bytes, large->mark(), large};
}

Mark Storage::mark_at(const void* address) const noexcept {
  if (chunks.map().contains(address)) return chunks.map().mark_at(address);
  LargeObject* large = address_map::find(address).large;
  return large && &large->owner == this ? large->mark() : Mark(nullptr);
}

bool Storage::is_harmless(const void* value) const noexcept {
  if (!value) return true;
  if (remembers_every_store_) return false;
  const Mark mark = mark_at(value);
  return !mark.address() || mark.colour() == black;
}

void Storage::remember(LargeObject* large, const void* first, std::size_t bytes) noexcept {
  constexpr std::size_t per_object = 16;  // the cache misses that finding it takes, in pointers
  if (!large) {
    const ChunkMap& map = chunks.map();
    const Mark mark = map.mark_at(first);
    const std::uint8_t seen = mark.get();
    if (seen == 0 || (seen & written_flag) != 0) return;
    // Outside a pause, others change the byte only to this same value.
    mark.set(seen | written_flag);
    const std::size_t index = map.index_of(first);
    list_once(written_chunks_, map.chunks[index]);
    return count_written(per_object + (std::size_t{1} << 29) / map.reciprocal_of(index));
  }
  if (!large->type.trace || (large->mark().get() == 0 && !large->is_blank)) return;
  list_once(written_large_, *large);
  if (large->cards.empty()) return;
  const std::size_t offset = address_of(first) - address_of(large->object);
  const std::size_t end = std::min((offset + bytes - 1) / card_size + 1, large->cards.size());
  std::size_t fresh = 0;
  for (std::size_t index = offset / card_size; index < end; ++index) {
    const std::atomic_ref card(large->cards[index]);
    if (card.load(std::memory_order_relaxed) != 0) continue;
    card.store(1, std::memory_order_relaxed);
    std::atomic_ref(large->groups[index / cards_per_group]).store(1, std::memory_order_relaxed);
    // One in eight counts for all, since every thread shares the count.
    if (static_cast<std::uint32_t>(index * 0x9e3779b1U) >> 29 == 0) fresh += 8;
  }
  if (fresh != 0) count_written(fresh * card_size / sizeof(void*));
}

void Storage::count_written(std::size_t pointers) noexcept {
  if (budget.add_written(pointers)) alerts.fetch_or(due_alert, std::memory_order_relaxed);
}

void Storage::take_written(std::vector<Chunk*>& out) noexcept { take_list(written_chunks_, out); }

void Storage::take_written(std::vector<LargeObject*>& out) noexcept {
  take_list(written_large_, out);
}

void remember_store(const void* field, const void* value) noexcept {
  const auto [of_chunks, large] = address_map::find(field);
  if (large && !large->is_watching(field)) return;
  Storage* storage = large ? &large->owner : of_chunks;
  if (storage && !storage->is_harmless(value)) storage->remember(large, field, sizeof(void*));
}

void remember_bytes(const void* first, std::size_t count) noexcept {
  const auto [of_chunks, large] = address_map::find(first);
  if (Storage* storage = large ? &large->owner : of_chunks) storage->remember(large, first, count);
}

}  // namespace weft::gc::detail
