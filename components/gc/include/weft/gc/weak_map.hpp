#pragma once

#include <weft/gc/array.hpp>
#include <weft/gc/ephemeron.hpp>
#include <weft/gc/field.hpp>
#include <weft/gc/heap.hpp>

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <stdexcept>

namespace weft::gc {

/// A hash table from objects, by address, to values, whose entries are `Ephemeron`s: one goes away
/// when its key is reachable only through the values of such entries. Make it a collected object,
/// `heap.make<WeakMap<Key, Value>>(heap)`, or a traced member of one.
///
/// It is for attached threads, and as thread-safe as a standard map. Only `set` is a safepoint.
template <class Key, class Value>
class WeakMap {
 public:
  explicit WeakMap(Heap& heap) noexcept : heap_(heap) {}
  WeakMap(const WeakMap&) = delete;
  WeakMap& operator=(const WeakMap&) = delete;

  /// Adds or replaces an entry. It allocates, so the map and both arguments must be reachable from
  /// a root. Throws as `Heap::make` does, with nothing changed, and `std::invalid_argument` for a
  /// null key.
  void set(Ptr<Key> key, Value value) {
    if (!key) throw std::invalid_argument("weft: the key of a gc::WeakMap cannot be null");
    if (Entry* entry = entry_for(key)) return entry->set_value(value);
    if (!slots_ || used_ >= slots_->size() / 4 * 3) rebuild();
    const Root<Entry> entry = make_ephemeron(heap_, key, value);
    place(*slots_, *entry);
  }

  std::optional<Value> find(Ptr<Key> key) const noexcept {
    const Entry* entry = entry_for(key);
    return entry ? std::optional<Value>(entry->value()) : std::nullopt;
  }
  bool contains(Ptr<Key> key) const noexcept { return entry_for(key) != nullptr; }

  /// False if there was no such entry.
  bool erase(Ptr<Key> key) noexcept {
    Entry* entry = entry_for(key);
    if (entry) entry->reset();
    return entry != nullptr;
  }

  void clear() noexcept {
    slots_ = nullptr;
    used_ = 0;
  }

  /// Counts the entries, in linear time. Some may have keys that have not been found dead yet.
  std::size_t size() const noexcept {
    return slots_ ? static_cast<std::size_t>(std::ranges::count_if(*slots_, is_live)) : 0;
  }

  /// Calls `act(key, value)` for each entry, in no order, with the key rooted. It may allocate and
  /// change the map; entries that it adds may be left out.
  template <class Action>
  void for_each(Action act) const {
    const Root<Slots> slots = slots_;
    if (!slots) return;
    for (const Field<Entry>& entry : *slots) {
      if (const Root<Key> key = entry ? entry->key() : nullptr) act(key.ptr(), entry->value());
    }
  }

  void trace(FieldTracer& visit) { visit(slots_); }

 private:
  using Entry = Ephemeron<Key, Value>;
  using Slots = Array<Field<Entry>>;  // open addressing; an expired entry is a tombstone

  static bool is_live(const Field<Entry>& entry) noexcept { return entry && !entry->expired(); }

  static std::size_t home_of(Ptr<Key> key, const Slots& slots) noexcept {
    constexpr std::uint64_t golden_ratio = 0x9e3779b97f4a7c15;
    return reinterpret_cast<std::uintptr_t>(key.get()) * golden_ratio >>
           std::countl_zero(slots.size() - 1);
  }

  Entry* entry_for(Ptr<Key> key) const noexcept {
    if (!slots_ || !key) return nullptr;
    const Slots& slots = *slots_;
    for (std::size_t at = home_of(key, slots); slots[at]; at = (at + 1) & (slots.size() - 1)) {
      if (slots[at]->key() == key) return slots[at].get();
    }
    return nullptr;
  }

  void place(Slots& slots, Entry& entry) noexcept {
    std::size_t at = home_of(entry.key(), slots);
    while (is_live(slots[at])) at = (at + 1) & (slots.size() - 1);
    if (!slots[at]) ++used_;
    slots[at] = &entry;
  }

  void rebuild() {
    const Root<Slots> fresh = heap_.make_array<Field<Entry>>(std::bit_ceil(2 * size() + 8));
    used_ = 0;
    if (slots_) {
      for (const Field<Entry>& entry : *slots_) {
        if (is_live(entry)) place(*fresh, *entry);
      }
    }
    slots_ = fresh;
  }

  Heap& heap_;
  Field<Slots> slots_;
  std::size_t used_ = 0;  // slots that are not null
};

}  // namespace weft::gc
