#pragma once

// What a single wait suggests.

#include <weft/core/hang.hpp>

#include <optional>
#include <unordered_map>
#include <vector>

#include "looks.hpp"

namespace weft::detail {

/// Whether the waiter has work in hand, as a sender has, and so is not meant to wait for long.
bool is_pressing(const WaitTarget& arm);
bool is_pressing(const TaskSnapshot& task);
/// Whether it only waits for other tasks to end.
bool is_follower(const TaskSnapshot& task);
/// The blockers, or else whoever last served the object, unless that is the waiter itself.
std::vector<TaskId> partners_of(const TaskSnapshot& waiter, const WaitTarget& arm);

class EvidenceReader {
 public:
  /// `waits` are the long ones, sorted.
  EvidenceReader(const std::vector<TaskSnapshot>& waits, const Survey& survey);

  /// Nothing if the task is only held up by another long wait, which has the evidence.
  std::optional<Hang::Evidence> read(const TaskSnapshot& task) const;
  /// The wait of `id`, unless that is so much younger than the wait of `task` that it says nothing.
  const TaskSnapshot* long_wait_of(TaskId id, const TaskSnapshot& task) const;
  bool holds_awaited_lock(TaskId task) const;

 private:
  struct Children {
    std::size_t living = 0;
    std::size_t busy = 0;  // not in a long wait
  };

  std::optional<Hang::Evidence> read_pressing(const TaskSnapshot& task,
                                              const WaitTarget& arm) const;
  Hang::Evidence read_semaphore(const TaskSnapshot& task, const WaitTarget& arm) const;
  Children children_of(TaskId parent) const;

  const std::vector<TaskSnapshot>& waits_;
  const Survey& survey_;
  std::unordered_map<TaskId, Children> children_;
};

}  // namespace weft::detail
