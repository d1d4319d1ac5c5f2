#include "large_store.hpp"

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <new>

#include "address_map.hpp"
#include "poison.hpp"
#include "reservation.hpp"

namespace weft::gc::detail {
namespace {

std::size_t object_offset(const TypeInfo& type) noexcept {
  return round_up(sizeof(LargeObject), std::max<std::size_t>(type.alignment, 64));
}

// A block fills whole units of the address map, so that it shares no entry.
std::size_t block_alignment(const TypeInfo& type) noexcept {
  return std::max(type.alignment, address_map::large_unit);
}

}  // namespace

std::size_t LargeObject::block_size(const TypeInfo& type, std::size_t bytes) noexcept {
  return round_up(object_offset(type) + bytes, block_alignment(type));
}

LargeObject* LargeStore::create(const TypeInfo& type, std::size_t bytes) noexcept {
  const std::size_t size = LargeObject::block_size(type, bytes);
  trim(size);
  void* block = std::aligned_alloc(block_alignment(type), size);
  if (!block) return nullptr;
  std::byte* object = static_cast<std::byte*>(block) + object_offset(type);
  auto* large = ::new (block) LargeObject{owner_, type, object, size};
  try {
    address_map::set_large(block, size, large);
  } catch (const std::bad_alloc&) {
    std::free(block);
    return nullptr;
  }
  std::memset(object, 0, bytes);
  poison(object + bytes, size - object_offset(type) - bytes);
  committed_.fetch_add(size, std::memory_order_relaxed);
  return large;
}

void LargeStore::retire(LargeObject& large) noexcept {
  address_map::set_large(&large, large.bytes, nullptr);
  poison(large.object, large.bytes - object_offset(large.type));
  const std::lock_guard held(mutex_);
  retired_.push(large);
}

void LargeStore::trim(std::size_t bytes) noexcept {
  for (std::size_t freed = 0; freed < bytes;) {
    std::unique_lock held(mutex_);
    LargeObject* large = retired_.pop();
    held.unlock();
    if (!large) return;
    freed += large->bytes;
    committed_.fetch_sub(large->bytes, std::memory_order_relaxed);
    std::free(large);
  }
}

}  // namespace weft::gc::detail
