// Read a tick as digits of six bits. An entry sits at the level of the highest digit in which its
// tick differs from `now_`, in the slot of that digit. Eleven levels cover 64 bits, so nothing
// wraps and there is no overflow list.
//
// Invariants
// - No entry is before `now_`, and `now_` enters a slot only by cascading it. So an entry's slot
//   can always be computed, and the first occupied slot of the lowest level holds the next entry.
// - An occupied slot's `earliest` is within the slot and no later than any of its entries. It is
//   the tick of one of them, unless the slot's bit in `inexact_` is set.

#include <weft/timers/wheel.hpp>

#include <algorithm>
#include <bit>
#include <limits>
#include <stdexcept>

namespace weft::timers {
namespace {

constexpr std::uint64_t last_tick = std::numeric_limits<std::uint64_t>::max();

// The distance between two times always fits in 64 unsigned bits.
std::uint64_t bits_of(TimePoint time) noexcept {
  return static_cast<std::uint64_t>(time.time_since_epoch().count());
}

}  // namespace

Wheel::Wheel(TimePoint start, Duration resolution)
    : start_(start), resolution_(static_cast<std::uint64_t>(resolution.count())) {
  if (resolution <= Duration::zero()) {
    throw std::invalid_argument("weft: a timer wheel's resolution must be positive");
  }
  for (auto& level : slots_) {
    for (Slot& slot : level) slot = {{&slot.ring, &slot.ring}, last_tick};
  }
}

void Wheel::insert(Entry& entry, TimePoint deadline) noexcept {
  if (entry.is_pending()) cancel(entry);
  const std::uint64_t offset = since_start(deadline);
  const Tick tick = offset / resolution_ + (offset % resolution_ != 0 ? 1 : 0);
  entry.tick_ = deadline == never ? last_tick : std::max(tick, now_);
  link(entry);
  ++size_;
}

bool Wheel::cancel(Entry& entry) noexcept {
  if (!entry.is_pending()) return false;
  const Position at = position_of(entry.tick_);
  entry.previous->next = entry.next;
  entry.next->previous = entry.previous;
  if (entry.next == entry.previous) {
    vacate(at);
  } else if (at.level > 0 && entry.tick_ == slots_[at.level][at.digit].earliest) {
    inexact_[at.level] |= at.bit();
  }
  entry.next = nullptr;
  --size_;
  return true;
}

Wheel::Entry* Wheel::pop_expired(TimePoint now) noexcept {
  if (now < start_) return nullptr;
  const Tick target = since_start(std::min(now, never - Duration(1))) / resolution_;
  if (target < now_) return nullptr;
  while (!empty()) {
    const Position at = first_occupied();
    const Slot& slot = slots_[at.level][at.digit];
    const unsigned shift = at.level * bits_per_level;
    if (target >> shift < slot.earliest >> shift) break;
    now_ = std::min(target, slot.earliest);
    if (at.level == 0) return pop_any();
    cascade(at);
  }
  now_ = target;
  return nullptr;
}

Wheel::Entry* Wheel::pop_any() noexcept {
  if (empty()) return nullptr;
  const Position at = first_occupied();
  auto* entry = static_cast<Entry*>(slots_[at.level][at.digit].ring.next);
  cancel(*entry);
  return entry;
}

TimePoint Wheel::next_deadline() noexcept {
  if (empty()) return never;
  const Position at = first_occupied();
  Slot& slot = slots_[at.level][at.digit];
  if ((inexact_[at.level] & at.bit()) != 0) {
    inexact_[at.level] &= ~at.bit();
    slot.earliest = last_tick;
    for (const Link* link = slot.ring.next; link != &slot.ring; link = link->next) {
      slot.earliest = std::min(slot.earliest, static_cast<const Entry*>(link)->tick_);
    }
  }
  return time_of(slot.earliest);
}

TimePoint Wheel::next_deadline_bound() const noexcept {
  if (empty()) return never;
  const Position at = first_occupied();
  return time_of(slots_[at.level][at.digit].earliest);
}

inline std::uint64_t Wheel::since_start(TimePoint time) const noexcept {
  return bits_of(std::max(time, start_)) - bits_of(start_);
}

inline TimePoint Wheel::time_of(Tick tick) const noexcept {
  std::uint64_t offset = 0;
  if (__builtin_mul_overflow(tick, resolution_, &offset) || offset > since_start(never)) {
    return never;
  }
  return TimePoint(Duration(static_cast<Duration::rep>(bits_of(start_) + offset)));
}

inline Wheel::Position Wheel::position_of(Tick tick) const noexcept {
  const auto level = static_cast<unsigned>(std::bit_width((tick ^ now_) | 1) - 1) / bits_per_level;
  return {level, static_cast<unsigned>(tick >> (level * bits_per_level)) % slots_per_level};
}

inline Wheel::Position Wheel::first_occupied() const noexcept {
  unsigned level = 0;
  while (occupied_[level] == 0) ++level;
  return {level, static_cast<unsigned>(std::countr_zero(occupied_[level]))};
}

inline void Wheel::link(Entry& entry) noexcept {
  const Position at = position_of(entry.tick_);
  Slot& slot = slots_[at.level][at.digit];
  entry.next = &slot.ring;
  entry.previous = slot.ring.previous;
  entry.previous->next = &entry;
  slot.ring.previous = &entry;
  slot.earliest = std::min(slot.earliest, entry.tick_);
  occupied_[at.level] |= at.bit();
}

inline void Wheel::vacate(Position at) noexcept {
  Slot& slot = slots_[at.level][at.digit];
  slot = {{&slot.ring, &slot.ring}, last_tick};
  occupied_[at.level] &= ~at.bit();
  inexact_[at.level] &= ~at.bit();
}

// `now_` is within the slot, so each of its entries moves to a lower level.
void Wheel::cascade(Position at) noexcept {
  const Link& ring = slots_[at.level][at.digit].ring;
  for (Link* next = ring.next; next != &ring;) {
    auto& entry = static_cast<Entry&>(*next);
    next = entry.next;
    link(entry);
  }
  vacate(at);
}

}  // namespace weft::timers
