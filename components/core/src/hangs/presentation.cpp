#include "presentation.hpp"

#include <set>
#include <string>
#include <unordered_map>

namespace weft::detail {
namespace {

/// What tasks that were spawned alike and wait alike have in common. Numbers in names may differ.
std::string sort_of(const TaskSnapshot& task) {
  std::string sort = task.name;
  for (const WaitTarget& arm : task.waits) {
    sort.append(1, '\0').append(to_string(arm.kind)).append(arm.name);
  }
  std::erase_if(sort, [](char byte) { return byte >= '0' && byte <= '9'; });
  return sort + '\0' + task.spawn_site.file + std::to_string(task.spawn_site.line);
}

/// The same for copies. With stacks, they must also wait at the same place.
std::string shape_of(const Hang& hang) {
  std::string shape = std::to_string(std::to_underlying(hang.cause));
  for (const TaskSnapshot& task : hang.tasks) {
    shape += sort_of(task);
    // Deeper frames are the worker's, and differ by how the task was started.
    constexpr std::size_t telling_frames = 12;
    for (std::size_t frame = 0; frame < std::min(task.stack.size(), telling_frames); ++frame) {
      shape += ' ' + std::to_string(task.stack[frame]);
    }
    for (const SourceSite& site : task.await_chain) shape += site.file + std::to_string(site.line);
  }
  return shape;
}

/// Keeps the first `kept` hangs of each shape, and makes the rest copies of the very first.
void fold_copies(std::vector<Hang>& hangs, std::size_t kept) {
  struct Shape {
    std::size_t first;
    std::size_t count = 0;
  };
  std::unordered_map<std::string, Shape> shapes;
  std::vector<Hang> folded;
  for (Hang& hang : hangs) {
    Shape& shape = shapes.try_emplace(shape_of(hang), Shape{folded.size()}).first->second;
    if (++shape.count <= kept || hang.evidence != folded[shape.first].evidence ||
        hang.evidence == Hang::Evidence::cycle) {
      folded.push_back(std::move(hang));
      continue;
    }
    Hang& first = folded[shape.first];
    first.copies += hang.copies;
    for (const TaskSnapshot& task : hang.tasks) first.tasks_of_copies.push_back(task.id);
    for (const TaskSnapshot& task : hang.behind) first.behind_copies.push_back(task.id);
    for (const TaskId id : hang.tasks_of_copies) first.tasks_of_copies.push_back(id);
    for (const TaskId id : hang.behind_copies) first.behind_copies.push_back(id);
  }
  hangs = std::move(folded);
}

// Stacks cost ten times what tasks do, so a large hang gives a few of each sort of task.
void add_sample_of_stacks(std::vector<Hang>& hangs) {
  constexpr std::size_t always = 50;
  constexpr std::size_t most_considered = 1000;
  constexpr std::size_t most = 5000;
  std::vector<TaskSnapshot*> sample;
  for (Hang& hang : hangs) {
    for (std::vector<TaskSnapshot>* list : {&hang.tasks, &hang.behind}) {
      std::set<std::string> seen;
      for (std::size_t index = 0; index < std::min(list->size(), most_considered); ++index) {
        TaskSnapshot& task = (*list)[index];
        if (sample.size() < most && (seen.insert(sort_of(task)).second || index < always)) {
          sample.push_back(&task);
        }
      }
    }
  }
  add_stacks(sample);
}

/// The holders and last users that its waits name, and whoever waits for its locks.
std::vector<TaskId> named_by(const Hang& hang, const Survey& survey) {
  std::vector<TaskId> named;
  for (const TaskSnapshot& task : hang.tasks) {
    for (const WaitTarget& arm : task.waits) {
      if (arm.kind != WaitKind::scope) {
        named.insert(named.end(), arm.blockers.begin(), arm.blockers.end());
      }
      for (const LastUse& use : arm.last_uses) {
        if (use.task != 0) named.push_back(use.task);
      }
    }
    for (const auto& lock :
         std::ranges::equal_range(survey.contention, task.id, {}, &Survey::Contention::holder)) {
      named.push_back(lock.waiter);
    }
  }
  sort_unique(named);
  return named;
}

void add_others(std::vector<Hang>& hangs, const Survey& survey) {
  constexpr std::size_t most_others = 50;
  std::vector<std::vector<TaskId>> named;
  named.reserve(hangs.size());
  std::vector<TaskId> all;
  for (const Hang& hang : hangs) {
    const std::vector<TaskId>& ids = named.emplace_back(named_by(hang, survey));
    all.insert(all.end(), ids.begin(), ids.end());
  }
  const std::vector<TaskSnapshot> living = look_at_living(std::move(all));
  for (std::size_t index = 0; index < hangs.size(); ++index) {
    Hang& hang = hangs[index];
    std::vector<TaskId> inside;
    inside.reserve(hang.behind.size() + hang.tasks.size());
    for (const TaskSnapshot& task : hang.behind) inside.push_back(task.id);
    for (TaskSnapshot& task : hang.tasks) {
      inside.push_back(task.id);
      for (WaitTarget& arm : task.waits) {
        for (LastUse& use : arm.last_uses) {
          use.has_ended = use.task != 0 && !find_task(living, use.task);
        }
        // One that has ended since may have unlocked first.
        if (!is_on_lock(arm)) continue;
        for (const TaskId id : arm.blockers) {
          if (!survey.is_living(id) && !find_task(living, id)) arm.ended_blockers.push_back(id);
        }
      }
    }
    std::ranges::sort(inside);
    for (const TaskId id : named[index]) {
      const TaskSnapshot* other = find_task(living, id);
      if (other && hang.others.size() < most_others && !std::ranges::binary_search(inside, id)) {
        hang.others.push_back(*other);
      }
    }
  }
}

}  // namespace

void add_stacks(const std::vector<TaskSnapshot*>& tasks) {
  std::vector<TaskSnapshot> waits;
  waits.reserve(tasks.size());
  for (const TaskSnapshot* task : tasks) {
    waits.push_back({.id = task->id, .wait_sequence = task->wait_sequence});
  }
  std::ranges::sort(waits, {}, &TaskSnapshot::id);
  waits = look_again(waits, true);
  for (TaskSnapshot* task : tasks) {
    if (const TaskSnapshot* with_stack = find_task(waits, task->id)) {
      task->stack = with_stack->stack;
      task->await_chain = with_stack->await_chain;
    }
  }
}

void present(std::vector<Hang>& hangs, const Survey& survey, bool stacks) {
  if (stacks) {
    constexpr std::size_t told_apart_by_stack = 32;
    fold_copies(hangs, told_apart_by_stack);
    add_sample_of_stacks(hangs);
  }
  fold_copies(hangs, 1);
  add_others(hangs, survey);
}

}  // namespace weft::detail
