#pragma once

#include <map>
#include <tuple>
#include <vector>

#include "source.hpp"

namespace weft::inspect {

/// Stacks cost ten times what tasks do, so a large program gives a few of each sort of task.
class StackSample {
 public:
  /// Tasks of one sort have the same spawn site and the same kind of wait.
  using Sort = std::tuple<std::size_t, std::uint32_t, int>;
  static Sort sort_of(const v1::Task& waiting);

  void consider(const v1::Task& task);
  /// It interrupts no task that is blocked in the kernel.
  v1::TaskList fetch(Source& source) const;

 private:
  std::vector<std::uint64_t> waiting_;
  std::vector<std::uint64_t> running_;
  std::map<Sort, std::size_t> seen_;
};

}  // namespace weft::inspect
