#include "task/stack_trimmer.hpp"

#include <mutex>

#include "task/record_store.hpp"
#include "task/task_table.hpp"

namespace weft::detail {
namespace {

// A task that keeps going deep pays page faults after each trim.
constexpr std::uint32_t passes_between_trims = 6;
constexpr int trims_at_once = 8;

}  // namespace

void StackTrimmer::begin_pass(bool is_last) noexcept {
  ++pass_;
  is_last_ = is_last;
  has_put_off_any_ = false;
  next_mapping_ = 0;
}

bool StackTrimmer::trim_some() noexcept {
  if (left_in_mapping_.empty()) {
    left_in_mapping_ = stacks_.fibers_of(next_mapping_);
    if (left_in_mapping_.empty()) return false;
    ++next_mapping_;
  }
  std::unique_lock uninspected(record_store().inspection, std::defer_lock);
  for (int trims = 0; trims < trims_at_once && !left_in_mapping_.empty();) {
    Fiber& fiber = left_in_mapping_.front();
    if (TaskRecord* task = fiber.last_task.load(std::memory_order_acquire)) {
      if (pass_ < fiber.next_trim_pass && !is_last_) {
        has_put_off_any_ = true;
      } else {
        if (!uninspected && !uninspected.try_lock()) break;
        trim(fiber, *task);
        ++trims;
      }
    }
    left_in_mapping_ = left_in_mapping_.subspan(1);
  }
  return true;
}

void StackTrimmer::trim(Fiber& fiber, TaskRecord& task) const noexcept {
  if (!task.state.freeze()) return;
  // If the record is another task's by now, a third may be putting its own address here.
  TaskRecord* expected = &task;
  fiber.last_task.compare_exchange_strong(expected, nullptr, std::memory_order_relaxed);
  if (task.fiber == &fiber) {
    fiber.trim();
    fiber.next_trim_pass = pass_ + passes_between_trims;
  }
  if (task.state.thaw()) task.resume();
}

}  // namespace weft::detail
