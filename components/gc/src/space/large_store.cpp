#include "space/large_store.hpp"

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <new>

#include "space/address_map.hpp"
#include "space/budget.hpp"
#include "space/poison.hpp"
#include "space/reservation.hpp"

namespace weft::gc::detail {
namespace {

constexpr std::size_t mebibyte = std::size_t{1} << 20;

std::size_t card_count(const TypeInfo& type, std::size_t bytes) noexcept {
  if (!type.trace_slice || type.references.lack_barrier) return 0;
  return round_up(bytes / card_size + 1, 8);
}

std::size_t group_count(const TypeInfo& type, std::size_t bytes) noexcept {
  return round_up(card_count(type, bytes), cards_per_group) / cards_per_group;
}

std::size_t object_offset(const TypeInfo& type, std::size_t bytes) noexcept {
  return round_up(sizeof(LargeObject) + card_count(type, bytes) + group_count(type, bytes),
                  std::max<std::size_t>(type.alignment, 64));
}

// A block fills whole units of the address map, so that it shares no entry.
std::size_t block_alignment(const TypeInfo& type) noexcept {
  return std::max(type.alignment, address_map::large_unit);
}

}  // namespace

// One more byte keeps a pointer to the object's end inside the block.
std::size_t LargeObject::block_size(const TypeInfo& type, std::size_t bytes) noexcept {
  return round_up(object_offset(type, bytes) + bytes + 1, block_alignment(type));
}

LargeObject* LargeStore::create(const TypeInfo& type, std::size_t bytes, std::size_t most,
                                Fill fill) noexcept {
  constexpr std::size_t too_big_to_keep = 32 * mebibyte;
  std::size_t size = LargeObject::block_size(type, bytes);
  const bool may_reuse = size < too_big_to_keep && block_alignment(type) == address_map::large_unit;
  LargeObject* const reused = may_reuse ? take_retired(size, most) : nullptr;
  auto* block = reinterpret_cast<std::byte*>(reused);
  bool is_fresh = false;
  if (reused) {
    size = reused->bytes;
    unpoison(block, size);
  } else {
    std::size_t freed = 0;
    while (const std::size_t one = freed < size ? free_one(static_cast<std::size_t>(-1)) : 0) {
      freed += one;
    }
    block = static_cast<std::byte*>(std::aligned_alloc(block_alignment(type), size));
    if (!block) return nullptr;
    is_fresh = size >= too_big_to_keep || (size >= mebibyte / 4 && freed < size / 2);
  }

  const std::size_t offset = object_offset(type, bytes);
  if (fill == Fill::anything) {
    std::memset(block, 0, offset + type.size);
  } else if (is_fresh) {
    zero_lazily(block, size);  // its pages are probably not resident yet
  } else {
    std::memset(block, 0, offset + bytes);
  }
  // A big table of pointers is read at random, by the program and by markers.
  constexpr std::size_t huge = Reservation::huge_page;
  if (type.trace && size >= 4 * huge) {
    prefer_huge_pages(block + (-address_of(block) % huge), (size - huge) / huge * huge);
  }
  const std::span cards(reinterpret_cast<std::uint8_t*>(block + sizeof(LargeObject)),
                        card_count(type, bytes));
  const std::span groups(cards.data() + cards.size(), group_count(type, bytes));
  auto* large = ::new (block) LargeObject{owner_, type, block + offset, size, cards, groups};
  // Below this size it is cheaper to trace all of it once.
  large->is_blank = fill == Fill::blank && !cards.empty() && size >= mebibyte;
  if (!reused) {
    try {
      address_map::set_large(block, size, large);
    } catch (const std::bad_alloc&) {
      std::free(block);
      return nullptr;
    }
    committed_.fetch_add(size, std::memory_order_relaxed);
  }
  poison(block + offset + bytes, size - offset - bytes);
  return large;
}

void LargeStore::retire(LargeObject& large) noexcept {
  poison(large.object, large.bytes - (address_of(large.object) - address_of(&large)));
  const Locked held(mutex_);
  large.is_retired = true;
  retired_[large.bytes].push(large);
  retired_bytes_ += large.bytes;
}

LargeObject* LargeStore::take_retired(std::size_t least, std::size_t most) noexcept {
  const Locked held(mutex_);
  const auto same_size = retired_.lower_bound(least);
  if (same_size == retired_.end() || same_size->first > most) return nullptr;
  return pop(same_size);
}

LargeObject* LargeStore::pop(Retired::iterator same_size) noexcept {
  LargeObject* large = same_size->second.pop();
  if (!same_size->second.front()) retired_.erase(same_size);
  retired_bytes_ -= large->bytes;
  surplus_bytes_ = excess(surplus_bytes_, large->bytes);
  return large;
}

std::size_t LargeStore::free_one(std::size_t kept) noexcept {
  Locked held(mutex_);
  if (retired_.empty()) return 0;
  const bool purges = retired_bytes_ > kept;
  // From each size in turn, so that those that are left stay as mixed as those that will be wanted.
  const auto next = retired_.upper_bound(last_freed_size_);
  const std::size_t bytes = last_freed_size_ =
      (next == retired_.end() ? retired_.begin() : next)->first;
  LargeObject* large = pop(retired_.find(bytes));
  held.unlock();
  address_map::set_large(large, bytes, nullptr);
  committed_.fetch_sub(bytes, std::memory_order_relaxed);
  if (purges) {
    discard_whole_pages(large, bytes);
    purged_.fetch_add(bytes, std::memory_order_relaxed);
  }
  std::free(large);
  return bytes;
}

void LargeStore::note_surplus() noexcept {
  const Locked held(mutex_);
  surplus_bytes_ = retired_bytes_;
}

bool LargeStore::trim_some(std::size_t kept) noexcept {
  if (const Locked held(mutex_); surplus_bytes_ == 0 && retired_bytes_ <= kept) {
    return false;
  }
  return free_one(kept) != 0;
}

void LargeStore::trim(std::size_t kept) noexcept {
  while (free_one(kept) != 0) {
  }
}

// Malloc has written its own headers between the blocks.
void LargeStore::trim_malloc_if_worthwhile() noexcept {
  if (purged_.load(std::memory_order_relaxed) >= 32 * mebibyte) {
    purged_.store(0, std::memory_order_relaxed);
    trim_malloc();
  }
}

}  // namespace weft::gc::detail
