#pragma once

// Task records live in slabs that stay where they are, so spawning registers nothing and anybody
// can walk every task of the process. A free record is in a worker's cache, in the depot, or in the
// store.

#include <cstddef>
#include <span>
#include <utility>

#include "memory/free_list.hpp"
#include "task/task_record.hpp"

namespace weft::detail {

class RecordStore;

/// One worker's share of the free records, and of the unused ids.
class RecordCache {
 public:
  RecordCache() = default;
  RecordCache(const RecordCache&) = delete;
  RecordCache& operator=(const RecordCache&) = delete;
  ~RecordCache() { free_.clear(spill); }

  TaskRecord& allocate() { return static_cast<TaskRecord&>(free_.take(refill)); }
  void free(TaskRecord& record) noexcept { free_.give(record, spill); }

  /// See `FreeCache`. Allocating quickly comes with an id.
  bool can_allocate_quickly() const noexcept {
    return free_.can_take_quickly() && next_id_ != end_id_;
  }
  std::pair<TaskRecord&, TaskId> allocate_quickly() noexcept {
    return {static_cast<TaskRecord&>(free_.take_quickly()), next_id_++};
  }
  bool can_free_quickly() const noexcept { return free_.can_give_quickly(); }
  void free_quickly(TaskRecord& record) noexcept { free_.give_quickly(record); }

  TaskId next_id() noexcept {
    constexpr std::uint64_t ids_at_once = 1024;
    if (next_id_ == end_id_) [[unlikely]] {
      next_id_ = reserve_task_ids(ids_at_once);
      end_id_ = next_id_ + ids_at_once;
    }
    return next_id_++;
  }

 private:
  static FreeBatch refill();
  static void spill(FreeBatch batch) noexcept;

  FreeCache free_;
  TaskId next_id_ = 0;
  TaskId end_id_ = 0;
};

/// For threads that are not workers.
TaskRecord& allocate_shared_record();
void free_shared_record(TaskRecord& record) noexcept;

/// Empty past the last slab. See record_store.hpp for what may be done with the records.
std::span<TaskRecord> record_slab(std::size_t index) noexcept;

RecordStore& record_store() noexcept;
Depot& record_depot() noexcept;

}  // namespace weft::detail
