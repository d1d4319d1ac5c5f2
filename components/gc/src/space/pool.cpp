#include "space/pool.hpp"

#include <algorithm>
#include <new>

namespace weft::gc::detail {
namespace {

void trace_tenant(void* object, Tracer& visit, const TypeInfo& pool) {
  const TypeInfo& type = static_cast<const Pool&>(pool).map.type_at(object);
  type.trace(object, visit, type);
}

}  // namespace

// The destructor is never called through the pool: it only says that there is one.
Pool::Pool(const Space& like, const ChunkMap& chunks) noexcept
    : TypeInfo{.references = like.type.references,
               .trace = like.trace ? &trace_tenant : nullptr,
               .destroy = like.type.destroy},
      map(chunks),
      space(*this, like.cell_size) {
  space.is_pool = true;
  space.pool = this;
}

bool Pool::suits(const Space& other) const noexcept {
  return other.cell_size == space.cell_size && !other.trace == !trace &&
         !other.type.destroy == !destroy &&
         other.type.references.lack_barrier == references.lack_barrier;
}

bool Pool::admit(Chunk& chunk, Space& guest) noexcept {
  if (!chunk.tenants) {
    try {
      auto tenants = std::make_unique<Tenants>();
      tenants->of_cell = std::make_unique<std::uint8_t[]>(space.cells);
      tenants->spaces[0] = &map.space_of(chunk);
      tenants->live[0] = std::exchange(chunk.counted, 0);
      chunk.tenants = std::move(tenants);
    } catch (const std::bad_alloc&) {
      return false;
    }
    // Pairs with the load in `type_at`.
    std::atomic_ref(map.spaces[map.index_of(chunk)]).store(&space, std::memory_order_release);
  }
  Tenants& tenants = *chunk.tenants;
  auto* entry = std::ranges::find(tenants.spaces, &guest);
  if (entry == tenants.spaces.end()) {
    entry = std::ranges::find(tenants.spaces, nullptr);
    if (entry == tenants.spaces.end()) return false;
    *entry = &guest;
  }
  const auto index = static_cast<std::uint8_t>(entry - tenants.spaces.begin());
  for (std::size_t word = 0; word < space.words(); ++word) {
    for_each_bit(~chunk.allocated[word] & space.cells_in(word),
                 [&](std::size_t bit) { tenants.of_cell[word * word_bits + bit] = index; });
  }
  return true;
}

void Pool::recount(Chunk& chunk) const noexcept {
  Tenants& tenants = *chunk.tenants;
  std::array<std::uint32_t, Tenants::most> live{};
  for (std::size_t word = 0; word < space.words(); ++word) {
    for_each_bit(chunk.allocated[word],
                 [&](std::size_t bit) { ++live[tenants.of_cell[word * word_bits + bit]]; });
  }
  Space* last = nullptr;
  std::size_t count = 0;
  for (std::size_t index = 0; index < Tenants::most; ++index) {
    Space*& tenant = tenants.spaces[index];
    if (!tenant) continue;
    tenant->live_objects += live[index];
    tenant->live_objects -= std::exchange(tenants.live[index], live[index]);
    // Doomed cells still need their types.
    if (live[index] == 0 && !chunk.is_finalizing) {
      tenant = nullptr;
    } else {
      last = tenant;
      ++count;
    }
  }
  if (count != 1 || chunk.is_finalizing) return;
  map.spaces[map.index_of(chunk)] = last;
  chunk.counted = chunk.live;
  chunk.tenants.reset();
}

}  // namespace weft::gc::detail
