#pragma once

// Leases are the sending ends of a pool, and its handles the receiving ones.
//
// Invariants, beside those of SlotChannel
// - An object joins the idle stack in the same step as its slot is given back, and one that is
//   discarded is destroyed before that. So there are never more objects than slots.
// - The user's callbacks run outside the lock.

#include <weft/channels/detail/slot_channel.hpp>

#include <functional>
#include <memory>

namespace weft::detail {

[[noreturn]] void throw_ended_lease();
[[noreturn]] void throw_no_create();

template <class T>
class PoolState final : public SlotChannel {
 public:
  struct Entry {
    T object;
    std::unique_ptr<Entry> below{};
  };

  PoolState(std::size_t slots, std::function<T()> create, std::function<void(T&)> reset,
            std::string_view its_name)
      : SlotChannel(slots, its_name), create_(std::move(create)), reset_(std::move(reset)) {
    if (!create_) throw_no_create();
  }

  /// For the owner of a slot.
  std::unique_ptr<Entry> reuse_or_create() {
    if (auto entry = pop_idle()) return entry;
    return std::unique_ptr<Entry>(new Entry{create_()});
  }

  /// Gives back a slot, and its object if there is one.
  void give_back(std::unique_ptr<Entry> entry) noexcept {
    try {
      if (entry && reset_) reset_(entry->object);
    } catch (...) {
      entry.reset();
    }
    WakeList woken;
    const std::lock_guard held(lock);
    if (entry && !closed) {
      entry->below = std::move(idle_);
      idle_ = std::move(entry);
    }
    give_back_slot(Side::receiver, woken);
  }

  void shut() noexcept {
    std::unique_ptr<Entry> unwanted;
    {
      WakeList woken;
      const std::lock_guard held(lock);
      close_locked(woken);
      unwanted = std::move(idle_);
    }
    while (unwanted) unwanted = std::move(unwanted->below);
  }

 private:
  ~PoolState() override = default;

  void abandon(Side side) noexcept override {
    if (side == Side::receiver) shut();
  }

  std::unique_ptr<Entry> pop_idle() noexcept {
    const std::lock_guard held(lock);
    std::unique_ptr<Entry> top = std::move(idle_);
    if (top) idle_ = std::move(top->below);
    return top;
  }

  const std::function<T()> create_;
  const std::function<void(T&)> reset_;
  std::unique_ptr<Entry> idle_;
};

}  // namespace weft::detail
