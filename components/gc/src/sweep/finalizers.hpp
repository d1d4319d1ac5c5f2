#pragma once

// Dead objects that wait for their destructors, and dead large objects of any type.
//
// Invariants
// - A chunk with doomed cells is queued here or held by the one caller that runs them, and nobody
//   allocates from it. A sweep may doom more of its cells meanwhile.
// - A cell stays doomed until its destructor has returned. Its bit changes only in a pause or under
//   a `NoPause`.
// - No lock is held while a destructor runs: it may wait, allocate, collect or change threads.

#include <weft/core/task_id.hpp>
#include <weft/gc/detail/type_info.hpp>

#include <atomic>
#include <cstddef>
#include <mutex>
#include <vector>

#include "platform/locked.hpp"
#include "space/storage.hpp"
#include "threads/threads.hpp"
#include "threads/time_slice.hpp"

namespace weft::gc::detail {

/// Runs the destructor, and reports an exception from it.
void finalize(const TypeInfo& type, void* object) noexcept;

class Finalizers {
 public:
  explicit Finalizers(Threads& threads) noexcept : threads_(threads), storage_(threads.storage) {}

  // During a pause.
  void add(Chunk& chunk, std::size_t doomed_bytes) noexcept;
  void add(LargeObject& large) noexcept;

  /// Whether any is waiting that nobody has taken on.
  bool has_queue() const noexcept { return queued_.load(std::memory_order_relaxed) != 0; }
  /// Runs destructors, each a unit of work, until there are none or the slice is over. Inside a
  /// destructor it does nothing, so that they do not nest without bound, and returns false.
  bool run(TimeSlice& slice) noexcept;
  /// Frees the large objects that have no destructor, and so runs none of the program's code.
  void free_plain(TimeSlice& slice) noexcept;

  bool is_in_destructor() noexcept;

 private:
  bool run_batch(TimeSlice& slice) noexcept;
  void run_chunk(Chunk& chunk, TimeSlice& slice) noexcept;
  void run_large(LargeObject& large, TimeSlice& slice) noexcept;
  void release(LargeObject& large) noexcept;
  void enqueue(auto& list, auto& item) noexcept;
  auto* dequeue(auto& list) noexcept;

  Threads& threads_;
  Storage& storage_;
  std::atomic<std::size_t> queued_{0};
  std::mutex mutex_;
  ChunkList chunks_;
  LargeList large_objects_;
  LargeList plain_large_objects_;
  std::vector<TaskId> runners_ WEFT_GUARDED_BY(mutex_);
};

}  // namespace weft::gc::detail
