#include "stack_sample.hpp"

#include <set>

#include "task_text.hpp"

namespace weft::inspect {

StackSample::Sort StackSample::sort_of(const v1::Task& waiting) {
  return {std::hash<std::string>()(waiting.spawn_site().file()), waiting.spawn_site().line(),
          waiting.waits().empty() ? -1 : waiting.waits(0).kind()};
}

void StackSample::consider(const v1::Task& task) {
  constexpr std::size_t always = 500;
  constexpr std::size_t of_each_sort = 4;
  constexpr std::size_t most = 5000;
  constexpr std::size_t most_running = 1000;
  const bool computes = task.state() == v1::Task::RUNNING || (task.state() == v1::Task::RUNNABLE &&
                                                              task.cpu_share() >= noteworthy_share);
  if (computes && task.kind() != v1::Task::THREAD && running_.size() < most_running) {
    running_.push_back(task.id());
  }
  if (task.waits().empty() || waiting_.size() == most) return;
  if (++seen_[sort_of(task)] <= of_each_sort || waiting_.size() < always) {
    waiting_.push_back(task.id());
  }
}

v1::TaskList StackSample::fetch(Source& source) const {
  v1::TaskList stacks = source.running_stacks(running_, false);
  std::set<std::uint64_t> left(running_.begin(), running_.end());
  for (const v1::Task& caught : stacks.tasks()) left.erase(caught.id());
  // Those may be waiting by now, or the source is a dump, which keeps all stacks together.
  left.insert(waiting_.begin(), waiting_.end());
  stacks.MergeFrom(source.stacks({left.begin(), left.end()}));
  return stacks;
}

}  // namespace weft::inspect
