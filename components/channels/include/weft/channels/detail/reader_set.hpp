#pragma once

#include <weft/core/task_id.hpp>

#include <array>
#include <memory>
#include <vector>

namespace weft::detail {

/// Who holds a read lock, with repeats. Constant time at any size, and no allocation for a few.
class ReaderSet {
 public:
  ReaderSet() noexcept;
  ~ReaderSet();

  void add(TaskId reader);
  /// False if it was not there.
  bool remove(TaskId reader) noexcept;
  bool contains(TaskId reader) const noexcept;
  /// With repeats, in no order.
  std::vector<TaskId> list() const;

 private:
  struct Crowd;

  std::array<TaskId, 4> few_{};  // 0 where free
  std::unique_ptr<Crowd> crowd_;
};

}  // namespace weft::detail
