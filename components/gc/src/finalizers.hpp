#pragma once

// Dead objects that wait for their destructors, and dead large objects of any type.
//
// Invariants
// - A chunk with doomed cells is queued here or held by the one caller that runs them, and nobody
//   allocates from it. A sweep may doom more of its cells meanwhile.
// - A cell stays allocated and doomed until its destructor has returned, so it is neither reused
//   nor doomed again. Its bits change only under a `PauseGuard`.
// - No lock is held while a destructor runs: it may wait, allocate, collect or change threads.

#include <weft/core/task_id.hpp>
#include <weft/gc/detail/type_info.hpp>

#include <atomic>
#include <cstddef>
#include <mutex>
#include <vector>

#include "chunk.hpp"
#include "large_object.hpp"

namespace weft::gc::detail {

/// Runs the destructor, and reports an exception from it.
void finalize(const TypeInfo& type, void* object) noexcept;

class Finalizers {
 public:
  explicit Finalizers(Collector& owner) noexcept : collector_(owner) {}

  // During a pause.
  void add(Chunk& chunk, std::size_t doomed_bytes) noexcept;
  void add(LargeObject& large) noexcept;

  // Inside a destructor these do nothing, so that destructors do not nest without bound.
  void run_all() noexcept { run(static_cast<std::size_t>(-1)); }
  void run_some() noexcept { run(1); }

  bool is_in_destructor() noexcept;

 private:
  void run(std::size_t batches) noexcept;
  bool run_batch() noexcept;
  void run_chunk(Chunk& chunk) noexcept;
  void run_large(LargeObject& large) noexcept;

  Collector& collector_;
  std::atomic<std::size_t> queued_{0};
  std::mutex mutex_;
  Chunk* chunks_ = nullptr;
  LargeList large_objects_;
  std::vector<TaskId> runners_;
};

}  // namespace weft::gc::detail
