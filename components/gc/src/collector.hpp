#pragma once

// One heap's parts, and the pauses that run through them. No part knows of this class.
//
// Locks, outermost first: the idle watch's; `roots.mutex`; the list of threads'; then any one of
// the two stores', the finalizers', the statistics' and the world's. Only the first is held while
// waiting for a thread to stop, and then not for long. A snapshot takes only those that are held
// briefly.

#include <weft/core/heap_snapshot.hpp>
#include <weft/core/introspection.hpp>
#include <weft/gc/heap.hpp>

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "cleanup.hpp"
#include "cycle.hpp"
#include "idle_watch.hpp"
#include "roots/root_set.hpp"
#include "settings.hpp"
#include "space/storage.hpp"
#include "statistics.hpp"
#include "sweep/finalizers.hpp"
#include "threads/threads.hpp"

namespace weft::gc::detail {

/// Why a thread wants a pause, and of which kind, unless it leaves that to the pacer.
struct Wish {
  CollectionCause cause;
  std::optional<CollectionKind> kind{};
};

class Collector final : public Storage, private IntrospectionSource, private IdleWatch::Client {
 public:
  Collector(Heap& owner, std::atomic<std::uint32_t>& owner_alerts, const Settings& chosen);

  /// Leads a pause, or joins the one that is waiting for the caller; for a wish of one kind, until
  /// it has had that or a full one. True if there was a full one. Destructors are left to
  /// `cleanup`.
  bool collect(const Wish& wish);
  bool is_idle_due() const noexcept { return is_idle_due_.load(std::memory_order_relaxed); }
  /// How many times all objects have been judged, at once or in steps.
  std::uint64_t cycles() const noexcept { return cycles_.load(std::memory_order_relaxed); }

  /// Before more memory is taken for objects of the type. By a running thread.
  void prepare_for(const TypeInfo& type);

  /// Destroys every object; or, inside `exit`, leaves them to the threads that are still attached.
  void shut_down() noexcept;
  void stop_watching() noexcept { idle_watch_.stop(); }

  HeapSnapshot snapshot(bool with_census) const;

  Heap& heap;
  const Settings settings;
  const std::uint64_t id;
  RootSet roots{*this};
  Threads threads{*this, roots, settings.stress};
  Finalizers finalizers{threads};
  Statistics statistics;
  Cleanup cleanup{threads, finalizers, statistics};
  std::vector<std::unique_ptr<DynamicType>> dynamic_types;  // under `roots.mutex`

 private:
  void add_heaps(bool with_census, std::vector<HeapSnapshot>& out) override;
  void add_root_paths(const RootPathQuery& query, std::vector<HeapPaths>& out) override;
  bool is_worth_watching() const noexcept override;
  bool is_quiet(Duration time) noexcept override;
  Progress collect_idly(bool begins) noexcept override;

  bool pause(Wish wish, Duration patience) noexcept;
  bool await_threads(Duration patience) noexcept;
  void collect_stopped(Wish wish, CollectionRecord& record) noexcept;
  void resume() noexcept;

  Cycle cycle_{settings, threads, finalizers};
  std::atomic<bool> has_opted_in_{false};
  std::atomic<bool> is_idle_due_{false};
  /// What a thread that needs a full collection leaves for whoever leads the next pause.
  std::atomic<int> full_wanted_for_{-1};
  std::atomic<std::uint64_t> fulls_{0};
  std::atomic<std::uint64_t> cycles_{0};
  std::atomic<TimePoint> stopping_since_{never};
  bool has_idle_cycle_begun_ = false;  // under `roots.mutex`
  std::uint64_t allocated_when_watched_ = 0;

  IdleWatch idle_watch_{*this, settings.idle_after};
  Publication publication_{*this};
};

}  // namespace weft::gc::detail
