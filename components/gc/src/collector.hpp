#pragma once

// One heap's parts, and the collection that runs through them.
//
// Locks, outermost first: `roots.mutex`; then any one of `threads_mutex_`, the two stores', the
// finalizers', the statistics' and the world's. None is held while waiting for a thread to stop,
// and a snapshot takes only those that are held briefly.

#include <weft/core/heap_snapshot.hpp>
#include <weft/core/introspection.hpp>
#include <weft/gc/heap.hpp>

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <mutex>
#include <string>
#include <vector>

#include "attachment.hpp"
#include "budget.hpp"
#include "chunk_store.hpp"
#include "finalizers.hpp"
#include "large_store.hpp"
#include "marking.hpp"
#include "root_set.hpp"
#include "settings.hpp"
#include "statistics.hpp"
#include "world.hpp"

namespace weft::gc::detail {

class Collector final : private IntrospectionSource {
 public:
  Collector(Heap& owner, std::atomic<std::uint32_t>& owner_alerts, const HeapOptions& options);

  /// Leads a collection, or joins the one that is waiting for the caller, and runs the destructors.
  void collect(CollectionCause cause);
  /// Destroys every object.
  void shut_down() noexcept;

  void add_thread(Attachment& attachment);
  void remove_thread(Attachment& attachment) noexcept;
  bool has_threads() const noexcept;

  HeapSnapshot snapshot(bool with_census) const;
  std::size_t committed_bytes() const noexcept {
    return chunks.committed_bytes() + large_store.committed_bytes();
  }

  Heap& heap;
  std::atomic<std::uint32_t>& alerts;
  const Settings settings;
  alignas(weft::detail::cache_line) Budget budget{settings};
  ChunkStore chunks{*this, budget, settings.limit};
  LargeStore large_store{*this};
  World world;
  RootSet roots{*this};
  Marking marking{*this};
  Finalizers finalizers{*this};
  Statistics statistics;

  // Under `roots.mutex`.
  LargeList large_objects;  // but for those that their threads still hold
  std::vector<const void*> abandoned;

 private:
  void add_heaps(bool with_census, std::vector<HeapSnapshot>& out) override;
  bool pause(CollectionCause cause) noexcept;
  void await_threads() noexcept;
  void mark_and_sweep(CollectionRecord& record) noexcept;
  std::size_t retire_threads() noexcept;
  std::vector<std::string> describe_running_threads() const;

  mutable std::mutex threads_mutex_;
  std::vector<Attachment*> threads_;
  std::uint64_t allocated_by_past_threads_ = 0;

  const std::uint64_t id_;
  std::atomic<TimePoint> stopping_since_{never};
  Publication publication_{*this};
};

}  // namespace weft::gc::detail
