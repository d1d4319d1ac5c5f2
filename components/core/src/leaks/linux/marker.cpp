#include "marker.hpp"

#include <weft/core/operation.hpp>

namespace weft::detail {

// The waiter, then the sequence number and the arm, in 32 bits each.
static_assert(sizeof(Ticket) == 2 * word_size);

Marker::Marker(MemoryMap& map, HeapReader* heap, Suspects& suspects)
    : map_(map),
      heap_(heap),
      suspects_(suspects),
      tasks_(&map.pause),
      by_suspect_(suspects.size(), &map.pause),
      to_follow_(&map.pause),
      to_scan_(&map.pause) {}

void Marker::add_task(const TaskMemory& task) {
  tasks_.push_back({task});
  if (!task.is_parked) return;
  // Nothing of the program's points below the wait.
  const MemoryRange frames{task.stack.contains(task.wait) ? task.wait : task.stack.begin,
                           task.stack.end};
  map_.blocks.add(frames, frames.size());
}

void Marker::start_from_tasks() {
  map_.pause.check_time();
  std::ranges::sort(tasks_, {}, &Task::record);
  for (Task& task : tasks_) {
    const auto suspect = task.is_parked ? suspects_.find(task.id) : std::nullopt;
    if (suspect && suspects_.wait_sequence(*suspect) == task.wait_sequence) {
      task.suspect = *suspect;
      by_suspect_[*suspect] = &task;
    } else if (task.id != 0) {
      to_follow_.push_back(&task);
    }
  }
  for (Suspects::Index suspect = 0; suspect < suspects_.size(); ++suspect) {
    if (!by_suspect_[suspect]) suspects_.clear(suspect);
  }
}

Marker::Task* Marker::task_at(Word record) noexcept {
  if (tasks_.empty() || record % cache_line != 0 || record < tasks_.front().record ||
      record > tasks_.back().record) {
    return nullptr;
  }
  Task& found = *std::ranges::lower_bound(tasks_, record, {}, &Task::record);
  return found.record == record ? &found : nullptr;
}

std::optional<std::uint32_t> Marker::ticket_arm(const Task& task, Word place) {
  const Word rest = map_.space.read(place + word_size);
  if (static_cast<std::uint32_t>(rest) != task.wait_sequence) return std::nullopt;
  return static_cast<std::uint32_t>(rest >> 32) & no_arm;
}

// A lock's queue points at the tickets of its waiters, but that gives nobody a way to wake them, or
// to reach the rest of their stacks.
bool Marker::is_useless_ticket(Word place) {
  const Task* task = task_at(map_.space.read(place));
  if (!task || task->suspect == no_suspect) return false;
  const std::optional<std::uint32_t> arm = ticket_arm(*task, place);
  return arm && suspects_.needs_blockers(task->suspect, *arm);
}

void Marker::reach_record(Task& task, Word place) {
  if (task.suspect == no_suspect) {
    // A record that is being filled is known only to its spawner.
    if (task.id == 0 && !task.is_followed) to_follow_.push_back(&task);
    return;
  }
  const std::optional<std::uint32_t> arm = ticket_arm(task, place);
  if (arm && !suspects_.needs_blockers(task.suspect, *arm)) suspects_.clear(task.suspect);
  if (!task.is_exposed) return;
  if (task.wakes_on_cancel) suspects_.clear(task.suspect);
  if (task.passes_on_cancel && !task.is_followed) to_follow_.push_back(&task);
}

void Marker::visit(Word place, Word value) {
  value &= address_mask;
  if (Task* task = task_at(value)) return reach_record(*task, place);
  const std::optional<Block> block = map_.blocks.find(value);
  if (!block || map_.blocks.is_marked(*block) || is_useless_ticket(value) ||
      (heap_ && heap_->is_own_pointer(map_, place, value, *block))) {
    return;
  }
  map_.blocks.mark(*block);
  to_scan_.push_back(*block);
}

void Marker::scan(MemoryRange range) {
  map_.space.for_each_word(range, [this](Word place, Word value) { visit(place, value); });
}

void Marker::follow(Task& task) {
  if (std::exchange(task.is_followed, true)) return;
  for (const Word pointer : task.owned) visit(0, pointer);
  if (task.stack.size() == 0) return;
  if (const auto frames = map_.blocks.find(task.stack.end - 1)) map_.blocks.mark(*frames);
  to_scan_.push_back(task.stack);
}

void Marker::finish() {
  for (;;) {
    if (!to_scan_.empty()) {
      const MemoryRange block = to_scan_.back();
      to_scan_.pop_back();
      map_.skipped.for_each_gap(block, [this](MemoryRange part) { scan(part); });
    } else if (!to_follow_.empty()) {
      Task& task = *to_follow_.back();
      to_follow_.pop_back();
      follow(task);
    } else if (const std::optional<Suspects::Index> cleared = suspects_.next_cleared()) {
      if (Task* task = by_suspect_[*cleared]) follow(*task);
    } else {
      return;
    }
  }
}

}  // namespace weft::detail
