#pragma once

// The tables of the report, as the JSON that page/data.js reads. Each text and frame is there once,
// and is referred to by its place.

#include <map>
#include <string>
#include <unordered_map>

#include "source.hpp"
#include "stack_sample.hpp"

namespace weft::inspect {

class ReportData {
 public:
  void add_task(const v1::Task& task);
  /// The first for each task counts. Comes after every `add_task`.
  void add_stack(const v1::Task& task);
  void add_profile(const v1::Profile& profile);

  std::uint64_t task_count() const { return task_count_; }
  /// Fields of an object.
  std::string json() const;

 private:
  /// Items of a JSON array, each added once.
  struct Pool {
    std::size_t place_of(const std::string& json);

    std::unordered_map<std::string, std::size_t> places;
    std::string items;
  };

  std::size_t text(std::string_view text);
  /// These append to the items of an array.
  void append_frame(std::string& stack, const v1::Frame& frame);
  void append_awaits(std::string& stack, const google::protobuf::RepeatedPtrField<v1::Site>& sites);
  std::size_t flame_root(const std::string& task_name, const v1::Site& spawn_site);

  struct SortOfWait {
    std::uint64_t tasks = 0;
    /// The root and the frames of each that has a stack.
    std::vector<std::string> stacks;
  };

  Pool texts_;
  Pool frames_;
  std::unordered_map<std::string, std::size_t> likenesses_;
  std::string tasks_;
  std::uint64_t task_count_ = 0;
  std::map<std::uint64_t, std::string> stacks_;
  std::map<StackSample::Sort, SortOfWait> waits_;
  /// Nanoseconds, by root and frames.
  std::map<std::string, std::uint64_t> cpu_samples_;
};

}  // namespace weft::inspect
