#pragma once

#include <weft/core/task_id.hpp>

#include <array>
#include <cstdint>
#include <memory>
#include <vector>

namespace weft::detail {

/// Who holds a read lock, with repeats. Constant time at any size, and no allocation for a few.
class ReaderSet {
 public:
  ReaderSet() noexcept;
  ~ReaderSet();

  void add(TaskId reader) {
    if (!replace_among_few(0, reader)) add_to_crowd(reader);
    ++size_;
  }
  /// False if it was not there.
  bool remove(TaskId reader) noexcept {
    if (!replace_among_few(reader, 0) && !remove_from_crowd(reader)) return false;
    --size_;
    return true;
  }
  /// After `std::bad_alloc` each reader is still in one of the two.
  void move_to(ReaderSet& other);

  bool empty() const noexcept { return size_ == 0; }
  bool contains(TaskId reader) const noexcept;
  /// With repeats, in no order.
  std::vector<TaskId> list() const;

 private:
  struct Crowd;

  bool replace_among_few(TaskId from, TaskId to) noexcept {
    for (TaskId& reader : few_) {
      if (reader != from) continue;
      reader = to;
      return true;
    }
    return false;
  }
  void add_to_crowd(TaskId reader);
  bool remove_from_crowd(TaskId reader) noexcept;

  std::array<TaskId, 3> few_{};  // 0 where free
  std::unique_ptr<Crowd> crowd_;
  std::uint32_t size_ = 0;
};

}  // namespace weft::detail
