#include "space/address_map.hpp"

#include <array>
#include <atomic>
#include <memory>
#include <new>

#include "space/reservation.hpp"

namespace weft::gc::detail::address_map {
namespace {

constexpr std::size_t fan_out = chunks_unit / large_unit;
constexpr std::size_t branch_bytes = chunks_unit * fan_out;
constexpr std::size_t address_space = branch_bytes * fan_out;

using Leaf = std::array<std::atomic<LargeObject*>, fan_out>;

struct Unit {
  std::atomic<Storage*> of_chunks;
  std::atomic<Leaf*> leaf;
};

using Branch = std::array<Unit, fan_out>;

constinit std::array<std::atomic<Branch*>, fan_out> branches{};

template <class Node>
Node& get_or_add(std::atomic<Node*>& link) {
  Node* node = link.load(std::memory_order_acquire);
  if (node) return *node;
  auto fresh = std::make_unique<Node>();
  const bool added = link.compare_exchange_strong(node, fresh.get(), std::memory_order_acq_rel);
  return added ? *fresh.release() : *node;
}

Unit& unit_at(std::uintptr_t address) {
  if (address >= address_space) throw std::bad_alloc();
  return get_or_add(branches[address / branch_bytes])[address / chunks_unit % fan_out];
}

template <class T>
void fill(const void* begin, std::size_t bytes, std::size_t step, T* owner, auto entry_at) {
  const std::uintptr_t first = address_of(begin);
  // The first pass does all that can throw.
  for (std::size_t offset = 0; offset < bytes; offset += step) entry_at(first + offset);
  for (std::size_t offset = 0; offset < bytes; offset += step) {
    entry_at(first + offset).store(owner, std::memory_order_release);  // pairs with `find`
  }
}

}  // namespace

Owner find(const void* pointer) noexcept {
  const std::uintptr_t address = address_of(pointer);
  if (address >= address_space) return {};
  const Branch* branch = branches[address / branch_bytes].load(std::memory_order_acquire);
  if (!branch) return {};
  const Unit& unit = (*branch)[address / chunks_unit % fan_out];
  if (Storage* owner = unit.of_chunks.load(std::memory_order_acquire)) return {owner, nullptr};
  const Leaf* leaf = unit.leaf.load(std::memory_order_acquire);
  if (!leaf) return {};
  return {nullptr, (*leaf)[address / large_unit % fan_out].load(std::memory_order_acquire)};
}

void set_chunks(const void* begin, std::size_t bytes, Storage* owner) {
  fill(begin, bytes, chunks_unit, owner,
       [](std::uintptr_t address) -> auto& { return unit_at(address).of_chunks; });
}

void set_large(const void* begin, std::size_t bytes, LargeObject* owner) {
  fill(begin, bytes, large_unit, owner, [](std::uintptr_t address) -> auto& {
    return get_or_add(unit_at(address).leaf)[address / large_unit % fan_out];
  });
}

}  // namespace weft::gc::detail::address_map
