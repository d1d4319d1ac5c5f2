#pragma once

// Everything outside a heap that points into it.
//
// The collector holds `mutex` from the moment all attached threads have stopped until they resume.
// Threads that are not attached take it to add a root, so a root cannot be copied to a slot that
// has been scanned and then dropped from one that has not. It is never held while waiting for a
// thread to stop, so it is safe to take under a spin lock that attached threads want.

#include <weft/gc/root_source.hpp>

#include <array>
#include <mutex>
#include <span>
#include <vector>

#include "roots/slot_table.hpp"

namespace weft::gc::detail {

/// An `untraced` slot keeps a place that holds no object yet, and so must not be traced.
enum Strength : std::uint8_t { strong, weak, untraced };

/// One for each `Strength`.
using SlotCursors = std::array<SlotCursor, 3>;

class RootSet {
 public:
  explicit RootSet(Storage& owner) noexcept
      : tables_{SlotTable(owner), SlotTable(owner), SlotTable(owner)} {}
  RootSet(const RootSet&) = delete;
  RootSet& operator=(const RootSet&) = delete;
  ~RootSet() { release(shared_cursors_); }

  /// Makes the cursor ready. Throws `std::bad_alloc`.
  void prepare(SlotCursors& cursors, Strength strength);
  void release(SlotCursors& cursors) noexcept;
  /// For a thread that has no cursors of its own.
  Slot* add_shared(const void* object, Strength strength);

  void add(RootSource& source);
  void remove(RootSource& source) noexcept;

  /// Lets go of every object, when the heap is being destroyed.
  void drop_all() noexcept;

  // During a pause.
  SlotTable& table(Strength strength) noexcept { return tables_[strength]; }
  std::span<RootSource* const> sources() const noexcept { return sources_; }
  static void trace(const RootSource& source, Tracer& visit) { source.trace_(visit); }
  static const Scratch* scratch_of(const RootSource& source) noexcept { return source.scratch_; }

  std::recursive_mutex mutex;

 private:
  std::array<SlotTable, 3> tables_;
  SlotCursors shared_cursors_;
  std::vector<RootSource*> sources_;
};

}  // namespace weft::gc::detail
