#include "task/task_table.hpp"

#include <weft/core/detail/locked.hpp>
#include <weft/core/introspection.hpp>

#include <limits>

#include "task/reclaim.hpp"
#include "task/record_store.hpp"

namespace weft::detail {
namespace {

class TaskTable final : public IntrospectionSource {
 public:
  static TaskTable& instance() {
    // Never destroyed: handles and inspectors may outlive main.
    static auto* const table = new TaskTable;
    return *table;
  }

  bool add_tasks(const TaskQuery& query, std::size_t& position, std::size_t limit,
                 std::vector<TaskSnapshot>& out) override {
    for (std::size_t seen = 0; seen < limit; seen += RecordStore::slab_records) {
      const std::shared_lock inspecting(store.inspection);
      const std::span<TaskRecord> records = store.slab(position++);
      if (records.empty()) return false;
      for (TaskRecord& record : records) {
        const TaskId id = record.id.load(std::memory_order_relaxed);
        if (id == 0 || !query.matches(id)) continue;
        TaskSnapshot task;
        if (record.snapshot(task, query.stacks) && query.matches(task.id)) {
          out.push_back(std::move(task));
        }
      }
    }
    return true;
  }

  RecordStore store;
  Depot depot;
  SpinLock cache_lock;
  RecordCache cache WEFT_GUARDED_BY(cache_lock);
  std::size_t frees_into_cache WEFT_GUARDED_BY(cache_lock) = 0;

 private:
  Publication publication_{*this};
};

}  // namespace

FreeBatch RecordCache::refill() {
  const FreeBatch batch = record_depot().take();
  return batch.count > 0 ? batch : record_store().take();
}

void RecordCache::spill(FreeBatch batch) noexcept {
  record_depot().put(batch, std::numeric_limits<std::size_t>::max());
}

TaskRecord& allocate_shared_record() {
  TaskTable& table = TaskTable::instance();
  const Locked held(table.cache_lock);
  return table.cache.allocate();
}

void free_shared_record(TaskRecord& record) noexcept {
  constexpr std::size_t frees_between_notes = 8192;
  TaskTable& table = TaskTable::instance();
  Locked held(table.cache_lock);
  table.cache.free(record);
  if (++table.frees_into_cache % frees_between_notes != 0) return;
  held.unlock();
  Reclaimer::instance().note_frees_from_outside();
}

std::span<TaskRecord> record_slab(std::size_t index) noexcept { return record_store().slab(index); }

RecordStore& record_store() noexcept { return TaskTable::instance().store; }

Depot& record_depot() noexcept { return TaskTable::instance().depot; }

}  // namespace weft::detail
