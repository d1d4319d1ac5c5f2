#pragma once

#include <string>
#include <vector>

#include "source.hpp"
#include "table.hpp"

namespace weft::inspect {

/// Equal for tasks that differ only in numbers: "connection 7" reading fd 9 is like "connection 8"
/// reading fd 12. A task that uses much of a CPU is like no other.
std::string likeness(const v1::Task& task);

/// Like tasks, as one row. It refers to those that it is given.
class TaskGroup {
 public:
  static Table table();
  /// A row with only a name.
  static std::vector<std::string> caption(std::string text);

  void add(const v1::Task& task);

  /// The id and the time are those of the member that has waited or run longest, and the CPU
  /// time is that of all.
  std::vector<std::string> cells(const std::string& indentation, bool nested) const;

 private:
  const v1::Task* oldest_ = nullptr;
  std::uint64_t count_ = 0;
  double cpu_seconds_ = 0;
  double cpu_share_ = 0;
  bool same_name_ = true;
  bool same_waits_ = true;
};

}  // namespace weft::inspect
