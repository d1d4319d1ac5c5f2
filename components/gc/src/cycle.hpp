#pragma once

// What happens in a pause, once the threads have stopped. For the thread that leads it, which holds
// the lock of the roots.

#include <weft/core/heap_snapshot.hpp>

#include <cstddef>
#include <optional>

#include "mark/marking.hpp"
#include "mark/verifier.hpp"
#include "pacer.hpp"
#include "settings.hpp"
#include "sweep/sweeper.hpp"
#include "threads/threads.hpp"

namespace weft::gc::detail {

class Cycle {
 public:
  /// Throws `std::bad_alloc`.
  Cycle(const Settings& settings, Threads& threads, Finalizers& finalizers);

  /// A type with a barrier has been allocated, so young collections begin. Under the same lock.
  void opt_in() noexcept;

  /// Collects as `kind` says, or else as the pacer does, and completes the record.
  Survivors collect(CollectionRecord& record, std::optional<CollectionKind> kind) noexcept;

 private:
  void collect_all(CollectionRecord& record) noexcept;
  void collect_young(CollectionRecord& record) noexcept;
  void take_step(CollectionRecord& record, TimePoint stopped) noexcept;
  /// The time since the last call.
  Duration lap() noexcept;

  const Settings& settings_;
  Threads& threads_;
  Storage& storage_;
  Marking marking_;
  Sweeper sweeper_;
  Pacer pacer_;
  std::optional<Verifier> verifier_;

  bool has_opted_in_ = false;
  std::size_t markers_ = 1;
  TimePoint lap_began_{};
  std::uint64_t allocated_before_ = 0;   // when the last pause ended
  std::uint64_t promoted_in_cycle_ = 0;  // which the cycle cannot judge
};

}  // namespace weft::gc::detail
