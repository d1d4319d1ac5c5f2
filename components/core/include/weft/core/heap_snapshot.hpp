#pragma once

#include <weft/core/clock.hpp>

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

namespace weft {

enum class CollectionCause : std::uint8_t { growth, request, limit, stress };

/// What one pause does.
enum class CollectionKind : std::uint8_t {
  full,         ///< Marks and sweeps every object.
  young,        ///< Frees only objects that were made since the last pause.
  incremental,  ///< The same, and then a step in marking or sweeping the old objects.
};

/// One collection, which is one pause: the sum of the three phases.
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
  CollectionKind kind = CollectionKind::full;
  /// Of a full one: the short pauses did not free enough before the limit was reached.
  bool is_fallback = false;
  /// Of an incremental one: it was the last step of a cycle over the old objects.
  bool ends_cycle = false;
  /// It came because the program had nearly stopped allocating. Its cause is `growth`.
  bool is_idle = false;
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

/// The delays of one kind.
struct DelaySummary {
  std::uint64_t count = 0;
  Duration total{};
  PausePercentiles percentiles{};
};

struct TypeCensus {
  std::string type{};
  std::uint64_t objects = 0;
  std::uint64_t bytes = 0;
};

/// A collected heap. "Live" is as of the last collection. Unless that was a full one, it includes
/// old objects that have not been found dead yet.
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

  /// The pauses by `CollectionKind`. Their counts add up to `collections`.
  DelaySummary full{};
  DelaySummary young{};
  DelaySummary incremental{};
  /// What allocations did for the collector outside pauses, each holding up one thread: running
  /// destructors, and giving memory back.
  DelaySummary cleanup{};
  /// How many records have had `ends_cycle`, `is_fallback` and `is_idle`.
  std::uint64_t incremental_cycles = 0;
  std::uint64_t fallbacks = 0;
  std::uint64_t idle_collections = 0;
  /// The part of `live_bytes` whose types have no write barrier. Every pause traces all of it.
  std::uint64_t unbarriered_bytes = 0;
};

/// Asks what keeps objects of a type alive.
struct RootPathQuery {
  /// A name as the census gives it. If no live type has it, every name that contains it matches.
  std::string type{};
  std::size_t most_paths = 5;
  /// How long to wait for a heap's threads to stop, before giving up and letting them go on.
  Duration patience = std::chrono::seconds(2);
};

enum class RootKind : std::uint8_t {
  handle,   ///< A `gc::Root`, or a pending future.
  source,   ///< A `RootSource`, `RootStack` or `Globals`.
  scratch,  ///< An object in a scratch arena.
};

/// A run of objects of one type, each pointing to the next, such as part of a list.
struct PathStep {
  std::string type{};
  std::uint64_t objects = 1;
  std::uintptr_t address = 0;  ///< Of the first.
};

struct RootPath {
  RootKind root = RootKind::handle;
  /// From the object that the root refers to, to one of the type asked for.
  std::vector<PathStep> steps{};
  /// The objects whose shortest paths go through the same types in the same order. This is the
  /// shortest of those paths.
  std::uint64_t objects = 0;
  std::uint64_t bytes = 0;
};

/// One heap's answer to a `RootPathQuery`.
struct HeapPaths {
  std::uint64_t heap = 0;  ///< `HeapSnapshot::id`.
  /// Empty, or why there was no search, as a printable sentence.
  std::string error{};
  /// The reachable objects that match, by type, largest first.
  std::vector<TypeCensus> matches{};
  /// The shortest of all comes first, and then those that stand for the most objects.
  std::vector<RootPath> paths{};
  Duration pause{};  ///< How long the search stopped the heap's threads.
};

}  // namespace weft
