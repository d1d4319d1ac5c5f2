#pragma once

#include <weft/core/cpu_accounting.hpp>
#include <weft/core/detail/waiter.hpp>

#include <map>
#include <span>
#include <tuple>
#include <unordered_map>

namespace weft::detail {

/// CPU time by task and by group. Its size is bounded by the number of live tasks. Not thread-safe.
class CpuLedger {
 public:
  explicit CpuLedger(TimePoint now) noexcept : opened_(now) {}

  /// Unless it has one. `record` is where the task lives, and tells when it has gone.
  void open_account(const TaskSnapshot& task, const Waiter& record);
  /// The time was used just before `now`. Without an account it counts as outside tasks.
  void charge(TaskId task, Duration time, TimePoint now);

  void fill_in(TaskSnapshot& task, TimePoint now) const;
  CpuSnapshot snapshot(TimePoint now) const;

 private:
  /// A total, and its part in the current second and the one before.
  class Meter {
   public:
    void add(Duration time, TimePoint now) noexcept;
    Duration total() const noexcept { return total_; }
    double share(TimePoint now) const noexcept;

   private:
    Duration total_{};
    TimePoint first_use_ = never;
    std::chrono::seconds second_{};
    Duration in_second_{};
    Duration in_second_before_{};
  };

  struct Account {
    bool has_gone(TaskId task) const noexcept {
      return reinterpret_cast<const Waiter*>(~hidden_record)->id != task;
    }

    /// Inverted, or a search for leaks would take it for a handle that could still cancel the task.
    std::uintptr_t hidden_record;
    Meter* group;
    Meter own{};
  };

  using GroupKey = std::tuple<std::string, std::string, std::uint32_t>;  // name, file, line

  Meter& group_of(const TaskSnapshot& task);

  TimePoint opened_;
  std::unordered_map<TaskId, Account> accounts_;
  std::size_t accounts_after_pruning_ = 0;
  std::map<GroupKey, Meter> groups_;
  Duration outside_tasks_{};
};

/// Sets the CPU figures of tasks that have just been read, if there is a `CpuAccounting`.
void add_cpu_figures(std::span<TaskSnapshot> tasks);

}  // namespace weft::detail
