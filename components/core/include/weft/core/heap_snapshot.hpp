#pragma once

#include <weft/core/clock.hpp>

#include <cstdint>
#include <string>
#include <vector>

namespace weft {

enum class CollectionCause : std::uint8_t { growth, request, limit, stress };

/// One collection. Its pause is the sum of the three phases.
struct CollectionRecord {
  std::uint64_t number = 0;
  CollectionCause cause = CollectionCause::growth;
  TimePoint started{};  ///< In real time.
  Duration to_safepoint{};
  Duration mark{};
  Duration sweep{};
  std::uint32_t markers = 0;
  std::uint64_t live_bytes = 0;
  std::uint64_t freed_bytes = 0;
};

struct PausePercentiles {
  Duration p50{};
  Duration p90{};
  Duration p99{};
  Duration max{};
};

struct PauseBucket {
  Duration up_to{};
  std::uint64_t count = 0;  ///< Of pauses in this bucket alone.
};

struct TypeCensus {
  std::string type{};
  std::uint64_t objects = 0;
  std::uint64_t bytes = 0;
};

/// A collected heap. "Live" is as of the last collection.
struct HeapSnapshot {
  std::uint64_t id = 0;
  std::uint64_t live_objects = 0;
  std::uint64_t live_bytes = 0;
  std::uint64_t allocated_bytes = 0;  ///< Since the heap was made.
  std::uint64_t freed_bytes = 0;      ///< Since the heap was made.
  std::uint64_t committed_bytes = 0;
  std::uint64_t external_bytes = 0;
  std::uint64_t limit_bytes = 0;
  std::uint64_t attached_threads = 0;

  std::uint64_t collections = 0;
  std::uint64_t collections_by_growth = 0;
  std::uint64_t collections_by_request = 0;
  std::uint64_t collections_by_limit = 0;
  std::uint64_t collections_by_stress = 0;

  Duration total_pause{};
  PausePercentiles pause{};
  PausePercentiles to_safepoint{};
  PausePercentiles mark{};
  PausePercentiles sweep{};
  std::vector<PauseBucket> pause_histogram{};
  std::vector<CollectionRecord> recent{};  ///< Oldest first.

  /// How long a collection has been waiting for threads to stop; zero if none is.
  Duration stopping_for{};
  /// The threads that it waits for, each as `describe_thread` puts it.
  std::vector<std::string> not_stopped{};

  /// On request; largest first.
  std::vector<TypeCensus> census{};
};

}  // namespace weft
