#pragma once

#include <weft/inspector/v1/inspector.pb.h>
#include <weft/inspector/v1/profiler.pb.h>

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "arguments.hpp"

namespace weft::inspect {

namespace v1 = inspector::v1;

using Tasks = google::protobuf::RepeatedPtrField<v1::Task>;

/// A running program, or a dump of one. Every call throws `Failure`.
class Source {
 public:
  Source() = default;
  Source(const Source&) = delete;
  Source& operator=(const Source&) = delete;
  virtual ~Source() = default;

  virtual v1::Process process() = 0;
  /// Every task, without stacks, a part at a time.
  virtual void each_task_list(const std::function<void(v1::TaskList&)>& take) = 0;
  /// Those of `ids` whose stack can be had, with symbols.
  virtual v1::TaskList stacks(const std::vector<std::uint64_t>& ids) = 0;
  /// Whole, with symbols.
  virtual v1::DeadlockReport deadlocks(Duration suspect_after) = 0;
  virtual v1::Stats stats() = 0;
  virtual v1::Memory memory(bool census) = 0;

  /// Those of `ids` that can be caught running, with symbols. A dump has them under `stacks`.
  virtual v1::TaskList running_stacks(const std::vector<std::uint64_t>& ids,
                                      bool even_if_blocked) = 0;
  /// Empty if it is not known.
  virtual v1::Load load() = 0;
  /// With symbols. A dump gives the one that it has, if that is of this kind, whatever its length.
  virtual std::optional<v1::Profile> profile(v1::Profile::Kind kind, Duration length) = 0;

  Tasks tasks() {
    Tasks all;
    each_task_list([&](v1::TaskList& part) {
      for (v1::Task& task : *part.mutable_tasks()) all.Add(std::move(task));
    });
    return all;
  }
};

}  // namespace weft::inspect
