#pragma once

// The slots behind roots or weak references. There is no free list: a slot is free when it is null,
// and whoever needs one looks for it. So giving one up is a single store, from any thread.
//
// Invariants
// - Only the cursor that holds a block fills its slots. Anybody may empty one, at any time.
// - The table itself is guarded by its owner's lock, which the collector holds during a pause.
// - A block that has had a cursor since the last pause is in `touched()`. So the others refer only
//   to old objects, and have gained none.
// - Every load of a slot acquires, to pair with the store that emptied it.

#include <weft/gc/detail/slot.hpp>

#include <array>
#include <cstddef>
#include <span>
#include <vector>

namespace weft::gc::detail {

class Storage;

inline constexpr std::size_t slot_block_size = 4096;

/// Fills a slot that is still owned, but whose object is gone.
inline constexpr char tombstone = 0;

struct alignas(slot_block_size) SlotBlock {
  static constexpr std::size_t capacity = slot_block_size / sizeof(Slot) - 3;

  static const SlotBlock& of(const Slot& slot) noexcept;
  std::size_t count_used() const noexcept;
  bool is_unused() const noexcept;

  /// Calls `act(slot, object)` for each slot that has one.
  void for_each(auto act) {
    for (Slot& slot : std::span(slots).first(capacity)) {
      const void* object = slot.load(std::memory_order_acquire);
      if (object && object != &tombstone) act(slot, object);
    }
  }

  Storage* owner = nullptr;
  bool has_cursor = false;
  bool is_touched = false;
  std::array<Slot, capacity + 1> slots{};  // the last is never free, and stops a cursor
};

/// Goes round one block, handing out its free slots.
class SlotCursor {
 public:
  bool is_ready() const noexcept { return next_->load(std::memory_order_acquire) == nullptr; }

  Slot* fill(const void* object) noexcept {
    Slot* slot = next_++;
    slot->store(object, std::memory_order_relaxed);
    return slot;
  }

  /// Makes it ready. False if the block is too crowded to be worth another round.
  bool advance() noexcept;
  /// Gives up its block for `block`, which may be null. Under the table's lock.
  void move_to(SlotBlock* block) noexcept;

 private:
  static inline constinit Slot never_free{&tombstone};

  Slot* next_ = &never_free;
  SlotBlock* block_ = nullptr;
  std::size_t skipped_ = 0;
};

class SlotTable {
 public:
  explicit SlotTable(Storage& owner) noexcept : owner_(owner) {}
  SlotTable(const SlotTable&) = delete;
  SlotTable& operator=(const SlotTable&) = delete;
  /// Blocks with slots that are still owned outlive it, until a later table finds them unused.
  ~SlotTable();

  /// A block that has no cursor and is at least half free. Throws `std::bad_alloc`.
  SlotBlock& find_room();
  /// At the end of a pause.
  void forget_touched() noexcept;
  /// The same; and unlike anything else, it changes the places of blocks in `blocks()`.
  void free_unused_blocks() noexcept;
  /// Puts a tombstone in each slot whose object `is_dead`.
  static void expire_if(std::span<SlotBlock* const> blocks, auto is_dead) noexcept {
    for (SlotBlock* block : blocks) {
      block->for_each([&](Slot& slot, const void* object) {
        // Its owner may be emptying it.
        if (is_dead(object)) slot.compare_exchange_strong(object, &tombstone);
      });
    }
  }

  std::span<SlotBlock* const> blocks() const noexcept { return blocks_; }
  std::span<SlotBlock* const> touched() const noexcept { return touched_; }

 private:
  SlotBlock& find_or_add();

  Storage& owner_;
  std::vector<SlotBlock*> blocks_;
  std::vector<SlotBlock*> touched_;
  std::vector<SlotBlock*> roomy_;
  std::size_t next_survey_ = 0;  // at this many blocks
};

}  // namespace weft::gc::detail
