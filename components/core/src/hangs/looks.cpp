#include "looks.hpp"

#include "../thread_record.hpp"

namespace weft::detail {

void for_each_task(const std::function<void(TaskSnapshot&)>& visit) {
  constexpr std::size_t chunk_size = 1024;
  std::vector<TaskSnapshot> chunk;
  for (TaskCursor cursor; cursor.next(chunk, chunk_size); chunk.clear()) {
    for (TaskSnapshot& task : chunk) visit(task);
  }
}

std::vector<TaskSnapshot> look_again(const std::vector<TaskSnapshot>& earlier, bool stacks) {
  if (earlier.empty()) return {};
  TaskQuery query{.stacks = stacks};
  for (const TaskSnapshot& task : earlier) query.ids.push_back(task.id);
  std::vector<TaskSnapshot> now = snapshot_tasks(std::move(query));
  std::erase_if(now, [&](const TaskSnapshot& task) {
    const TaskSnapshot* before = find_task(earlier, task.id);
    return !before || !waits_without_limit(task) || task.wait_sequence != before->wait_sequence;
  });
  std::ranges::sort(now, {}, &TaskSnapshot::id);
  return now;
}

std::vector<TaskSnapshot> look_at_living(std::vector<TaskId> ids) {
  if (ids.empty()) return {};
  sort_unique(ids);
  std::vector<TaskSnapshot> found = snapshot_tasks({.ids = ids});
  std::erase_if(found, [](const TaskSnapshot& task) { return task.state == TaskState::finished; });
  ThreadRecord::for_each([&](const ThreadRecord& record, const ThreadState& /*state*/) {
    if (!record.is_service() || !std::ranges::binary_search(ids, record.id.load())) return;
    if (TaskSnapshot thread; record.identify(thread)) found.push_back(std::move(thread));
  });
  std::ranges::sort(found, {}, &TaskSnapshot::id);
  return found;
}

Survey::Survey() {
  for_each_task([&](TaskSnapshot& task) {
    if (task.state != TaskState::finished) living.push_back({task.id, task.parent});
    for (const WaitTarget& arm : task.waits) {
      if (!is_on_lock(arm)) continue;
      for (const TaskId holder : arm.blockers) contention.push_back({holder, task.id});
    }
    if (waits_without_limit(task)) waits.push_back(std::move(task));
  });
  ThreadRecord::for_each([&](const ThreadRecord& record, const ThreadState& /*state*/) {
    if (record.is_service()) living.push_back({record.id, 0});
  });
  std::ranges::sort(waits, {}, &TaskSnapshot::id);
  std::ranges::sort(living, {}, &Life::id);
  std::ranges::sort(contention, {}, &Contention::holder);
}

// Each existed before the second look began, so one that it misses has ended.
std::vector<TaskId> Survey::ended_holders() const {
  std::vector<TaskId> missing;
  for (const Contention& lock : contention) {
    if (!is_living(lock.holder)) missing.push_back(lock.holder);
  }
  sort_unique(missing);
  const std::vector<TaskSnapshot> found = look_at_living(missing);
  std::erase_if(missing, [&](TaskId id) { return find_task(found, id) != nullptr; });
  return missing;
}

}  // namespace weft::detail
