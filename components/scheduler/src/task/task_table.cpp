#include "task/task_table.hpp"

#include <weft/core/introspection.hpp>

#include <array>
#include <limits>
#include <mutex>

#include "platform/system.hpp"
#include "task/debug_layout.hpp"

namespace weft::detail {
namespace {

using Slab = std::array<TaskRecord, FreeBatch::full>;

class TaskTable final : public IntrospectionSource {
 public:
  static TaskTable& instance() {
    // Never destroyed: handles and inspectors may outlive main.
    static auto* const table = new TaskTable;
    return *table;
  }

  TaskTable() { DebugLayout::publish(&slabs_); }

  Slab& add_slab() {
    const std::lock_guard growing(growth_mutex_);
    if (uncarved_.empty()) add_region();
    Slab* slab = new (uncarved_.data()) Slab;
    uncarved_ = uncarved_.subspan(sizeof(Slab));
    const std::lock_guard held(slabs_lock_);
    return *slabs_.emplace_back(slab);
  }

  std::span<TaskRecord> slab(std::size_t index) noexcept {
    const std::lock_guard held(slabs_lock_);
    if (index >= slabs_.size()) return {};
    return *slabs_[index];
  }

  bool add_tasks(const TaskQuery& query, std::size_t& position, std::size_t limit,
                 std::vector<TaskSnapshot>& out) override {
    for (std::size_t seen = 0; seen < limit; seen += FreeBatch::full) {
      const std::span<TaskRecord> records = slab(position++);
      if (records.empty()) return false;
      for (TaskRecord& record : records) {
        if (!query.matches(record.id.load(std::memory_order_relaxed))) continue;
        TaskSnapshot task;
        if (record.snapshot(task, query.stacks) && query.matches(task.id)) {
          out.push_back(std::move(task));
        }
      }
    }
    return true;
  }

  Depot depot;
  SpinLock cache_lock;
  RecordCache cache;

 private:
  /// A table that has outgrown one huge page is made of them, which saves most of its page faults.
  void add_region() {
    constexpr std::size_t huge_page = 2 << 20;
    const bool is_large = slabs_.size() * sizeof(Slab) >= huge_page;
    const std::size_t size = is_large ? huge_page : sizeof(Slab);
    void* memory = ::operator new(size, std::align_val_t{is_large ? huge_page : alignof(Slab)});
    uncarved_ = {static_cast<std::byte*>(memory), size};
    if (is_large) prefer_huge_pages(uncarved_);
    uncarved_ = uncarved_.first(size - size % sizeof(Slab));
  }

  std::mutex growth_mutex_;
  std::span<std::byte> uncarved_;
  SpinLock slabs_lock_;
  std::vector<Slab*> slabs_;  // never freed
  Publication publication_{*this};
};

}  // namespace

FreeBatch RecordCache::refill() {
  TaskTable& table = TaskTable::instance();
  FreeBatch batch = table.depot.take();
  if (batch.count > 0) return batch;
  Slab& slab = table.add_slab();
  for (auto record = slab.rbegin(); record != slab.rend(); ++record) batch.push(*record);
  return batch;
}

void RecordCache::spill(FreeBatch batch) noexcept {
  TaskTable::instance().depot.put(batch, std::numeric_limits<std::size_t>::max());
}

TaskRecord& allocate_shared_record() {
  TaskTable& table = TaskTable::instance();
  const std::lock_guard held(table.cache_lock);
  return table.cache.allocate();
}

void free_shared_record(TaskRecord& record) noexcept {
  TaskTable& table = TaskTable::instance();
  const std::lock_guard held(table.cache_lock);
  table.cache.free(record);
}

std::span<TaskRecord> record_slab(std::size_t index) noexcept {
  return TaskTable::instance().slab(index);
}

}  // namespace weft::detail
