#include "mark/ephemerons.hpp"

#include <atomic>
#include <utility>

namespace weft::gc::detail {
namespace {

/// Takes items from the back until there are none, or no time. Each costs about one cache miss.
void consume(std::vector<EphemeronCore*>& items, TimeSlice& slice, auto act) {
  constexpr std::size_t batch = 32;
  constexpr std::size_t work_per_item = 4;
  while (!items.empty() && !slice.is_over()) {
    std::size_t done = 0;
    for (; done < batch && !items.empty(); ++done) {
      act(*items.back());
      items.pop_back();
    }
    slice.spend(done * work_per_item);
  }
}

}  // namespace

EphemeronCore*& Ephemerons::chain_for(const Object& key) {
  if (key.large) return chains_of_large_[key.large];
  const ChunkMap& map = storage_.chunks.map();
  const std::size_t index = map.index_of(key.address);
  if (index >= chains_by_chunk_.size()) chains_by_chunk_.resize(index + 1);
  auto& chains = chains_by_chunk_[index];
  if (!chains) chains = std::make_unique<EphemeronCore*[]>(map.spaces[index]->cells);
  return chains[map.number_of(map.locate(key.address))];
}

void Ephemerons::sort(TimeSlice& slice) noexcept {
  ready.clear();
  consume(found, slice, [this](EphemeronCore& ephemeron) {
    if (!ephemeron.key_ || ephemeron.next_waiting_) return;
    const Object key = storage_.find(ephemeron.key_);
    if (!key || key.mark.colour() == storage_.black) return ready.push_back(&ephemeron);
    EphemeronCore* const first = std::exchange(chain_for(key), &ephemeron);
    ephemeron.next_waiting_ = first ? first : &ephemeron;
    key.mark.set(key.mark.get() | awaited_flag);
    waiting_.push_back(&ephemeron);
  });
}

// Two markers may both have marked the key.
void Ephemerons::release(EphemeronCore*& chain, Tracer& visit) noexcept {
  EphemeronCore* next = std::atomic_ref(chain).exchange(nullptr, std::memory_order_relaxed);
  while (EphemeronCore* const ephemeron = next) {
    next = std::exchange(ephemeron->next_waiting_, nullptr);
    if (next == ephemeron) next = nullptr;
    ephemeron->trace_value(visit);
  }
}

void Ephemerons::release(const Cell& cell, Tracer& visit) noexcept {
  const ChunkMap& map = storage_.chunks.map();
  const std::size_t index = map.index_of(cell.object);
  if (index >= chains_by_chunk_.size() || !chains_by_chunk_[index]) return;
  release(chains_by_chunk_[index][map.number_of(cell)], visit);
}

void Ephemerons::release(const LargeObject& large, Tracer& visit) noexcept {
  const auto chain = chains_of_large_.find(&large);
  if (chain != chains_of_large_.end()) release(chain->second, visit);
}

bool Ephemerons::expire(TimeSlice& slice) noexcept {
  consume(waiting_, slice, [this](EphemeronCore& ephemeron) {
    if (!std::exchange(ephemeron.next_waiting_, nullptr) || !ephemeron.key_) return;
    storage_.mark_at(ephemeron.key_).take_flags(awaited_flag);
    ephemeron.reset();
  });
  if (!waiting_.empty()) return false;
  abandon();
  return true;
}

// The keys keep their flags, which then only cost a search for no chain.
void Ephemerons::abandon() noexcept {
  for (EphemeronCore* ephemeron : waiting_) ephemeron->next_waiting_ = nullptr;
  for (auto* items : {&found, &ready, &waiting_}) std::vector<EphemeronCore*>().swap(*items);
  chains_by_chunk_.clear();
  chains_of_large_.clear();
}

}  // namespace weft::gc::detail
