#pragma once

// The ephemerons of one marking whose keys are not marked yet.
//
// Markers only note those that they *find*. Between two rounds of marking, one thread sorts them:
// each is *ready*, if its key has been marked meanwhile, or else *waits* in a chain for that key,
// which gets `awaited_flag`. Whoever marks such a key takes its chain, and traces the values. So
// each ephemeron is handled a fixed number of times, and a chain of them takes linear time.

#include <weft/gc/detail/ephemeron_core.hpp>

#include <cstddef>
#include <memory>
#include <unordered_map>
#include <vector>

#include "space/storage.hpp"
#include "threads/time_slice.hpp"

namespace weft::gc::detail {

class Ephemerons {
 public:
  explicit Ephemerons(const Storage& storage) noexcept : storage_(storage) {}

  /// Between rounds: empties `found`, if there is time, and replaces `ready`.
  void sort(TimeSlice& slice) noexcept;
  /// By any marker, for a key that it has marked. A large key has no `cell`.
  void release(const Cell& cell, Tracer& visit) noexcept;
  void release(const LargeObject& large, Tracer& visit) noexcept;

  /// After marking: resets those that still wait. True once it has got through them all.
  bool expire(TimeSlice& slice) noexcept;
  /// Forgets a marking that will not be finished.
  void abandon() noexcept;

  std::vector<EphemeronCore*> found;
  std::vector<EphemeronCore*> ready;

 private:
  EphemeronCore*& chain_for(const Object& key);
  static void release(EphemeronCore*& chain, Tracer& visit) noexcept;

  const Storage& storage_;
  std::vector<EphemeronCore*> waiting_;  // and those that have been released
  std::vector<std::unique_ptr<EphemeronCore*[]>> chains_by_chunk_;
  std::unordered_map<const LargeObject*, EphemeronCore*> chains_of_large_;
};

}  // namespace weft::gc::detail
