#pragma once

// The memory of the task records: slabs, whose addresses are never given up.
//
// A slab whose records are all free may have its pages given back, and is built again when needed.
// Stale pointers to its records remain, in tickets, in children and in stacks. They stay harmless:
// - Meanwhile each record reads as zeros, or as it was. Either way its id is 0, it is not parked,
//   and it has no extras. Only virtual calls are out of bounds.
// - Wait numbers start at 1, and in a rebuilt slab they go on from the highest that it had, so an
//   old ticket claims nothing.
// - The list of slabs, which debuggers read too, has a blank one in its place. Those who make
//   virtual calls on what they find there hold `inspection` shared.

#include <weft/core/detail/locked.hpp>
#include <weft/core/spin_lock.hpp>

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <mutex>
#include <shared_mutex>
#include <span>
#include <vector>

#include "memory/free_list.hpp"
#include "task/task_record.hpp"

namespace weft::detail {

class MemoryNotes;

/// Thread-safe.
class RecordStore {
 public:
  static constexpr std::size_t slab_records = 32;

  RecordStore();
  RecordStore(const RecordStore&) = delete;
  RecordStore& operator=(const RecordStore&) = delete;

  /// Not empty. The lowest addresses come first, which lets the others fall out of use.
  FreeBatch take();
  void take_back(FreeBatch batch) noexcept;
  /// Gives back the pages of up to a huge page's worth of free slabs. False if there were none
  /// left.
  bool release_some() noexcept;

  /// How many more records it has taken back than handed out again, since `forget_shed`.
  std::size_t shed() noexcept;
  void forget_shed() noexcept;

  /// Empty past the last.
  std::span<TaskRecord> slab(std::size_t index) noexcept;

  // For the scan for leaks, which calls the second from within the first.
  void hold_still(const std::function<void()>& work);
  void note_memory(MemoryNotes& notes,
                   void (*visit)(MemoryNotes&, const TaskRecord&)) const WEFT_UNCHECKED_LOCKS;

  /// Held exclusively to release slabs, and to freeze tasks that an inspector must not take for
  /// runnable.
  std::shared_mutex inspection;

 private:
  using Slab = std::array<TaskRecord, slab_records>;
  static constexpr std::size_t region_size = 2 << 20;  // a huge page
  static constexpr std::size_t region_slabs = region_size / sizeof(Slab);
  static constexpr std::uint32_t all_records = 0xffff'ffff;

  struct SlabState {
    std::uint32_t here = all_records;  // a bit for each record that is in the store
    std::uint32_t next_sequence = 1;
    bool is_built = false;
  };
  struct Region {
    std::span<std::byte> memory;
    std::size_t built_slabs = 0;
    bool has_free_slabs = false;
  };

  Slab* address_of(std::size_t slab) const noexcept WEFT_REQUIRES(mutex_);
  void add_region() WEFT_REQUIRES(mutex_);
  void build(std::size_t slab) WEFT_REQUIRES(mutex_);
  void release(std::size_t first, std::size_t end) noexcept WEFT_REQUIRES(mutex_);

  std::mutex mutex_;
  std::vector<Region> regions_ WEFT_GUARDED_BY(mutex_);
  std::map<std::uintptr_t, std::size_t> region_at_ WEFT_GUARDED_BY(mutex_);
  std::vector<SlabState> states_ WEFT_GUARDED_BY(mutex_);
  std::size_t first_with_records_ WEFT_GUARDED_BY(mutex_) = 0;  // no earlier slab has any here
  std::size_t shed_ WEFT_GUARDED_BY(mutex_) = 0;

  SpinLock listed_lock_;
  std::vector<Slab*> listed_ WEFT_GUARDED_BY(listed_lock_);
  Slab blank_;
};

}  // namespace weft::detail
