#pragma once

#include <atomic>
#include <utility>

namespace weft::gc::detail {

/// One word of a heap's table of roots or of weak references. Null means unused.
using Slot = std::atomic<const void*>;

// Each returns null if no heap owns `object`. Any thread may call them, under a spin lock too.
Slot* new_root_slot(const void* object);
Slot* new_weak_slot(const void* object);
/// Keeps a place that holds no object yet, and so must not be traced.
Slot* new_untraced_slot(const void* place);

/// A root slot for `object`, which `weak` refers to, or null if it has been collected.
Slot* lock_weak_slot(const Slot& weak, const void* object);
bool has_expired(const Slot& weak) noexcept;

/// Owns a slot. Giving it up is one store, which needs nothing from the heap or the thread.
class SlotOwner {
 public:
  SlotOwner() = default;
  explicit SlotOwner(Slot* slot) noexcept : slot_(slot) {}
  SlotOwner(SlotOwner&& other) noexcept : slot_(std::exchange(other.slot_, nullptr)) {}
  SlotOwner& operator=(SlotOwner&& other) noexcept {
    const SlotOwner replaced(std::exchange(slot_, std::exchange(other.slot_, nullptr)));
    return *this;
  }
  ~SlotOwner() {
    // Pairs with every load of a slot: our last use of the object comes before its collection.
    if (slot_) slot_->store(nullptr, std::memory_order_release);
  }

  const Slot* get() const noexcept { return slot_; }

 private:
  Slot* slot_ = nullptr;
};

}  // namespace weft::gc::detail
