#pragma once

// Who runs next on one worker. Only that worker's thread uses its picker.
//
// The worker's time is cut into turns. A turn begins with one task, and goes on with the task that
// this one woke last and with those that it spawned, whose data is in cache. It ends when there are
// no more of them, when a task yields, or after `turn_length`. What is left of it then goes to the
// back of the line; bundle.hpp says how.
//
// A new turn goes to
// 1. a task of high or low priority, in their shares;
// 2. a task woken by a timer, I/O or another thread, or spawned by one, unless those have lately
//    had more than half of the time;
// 3. whoever has been in line longest.
// Where a step has several queues they are served in rotation, and each of them oldest first. So no
// task is passed over without bound.

#include <memory>
#include <vector>

#include "queue/grain_watch.hpp"
#include "queue/long_turns.hpp"
#include "queue/queues.hpp"
#include "queue/steal_policy.hpp"

namespace weft::detail {

class Picker {
 public:
  Picker(WorkerQueues& queues, SharedQueues& all);

  /// Takes the task to run now; null if there is none.
  [[gnu::always_inline]] TaskRecord* pick() noexcept {
    TaskRecord* task = nullptr;
    if (!needs_care_ && shared.high.empty() && shared.low.empty()) [[likely]] {
      task = pick_quickly();
    }
    if (!task) task = pick_with_care();
    note_if_emptied();
    return task;
  }

  /// Tells thieves that any backlog they see from now on is a new one.
  [[gnu::always_inline]] void note_if_emptied() noexcept {
    if (own.has_backlog()) return;
    own.times_emptied.store(own.times_emptied.load(std::memory_order_relaxed) + 1,
                            std::memory_order_relaxed);
  }

  bool has_work() const noexcept {
    return own.has_backlog() || own.has_pinned() || shared.has_work(duty());
  }

  /// The worker has been running tasks for `time` since the last call. True if the turn is over.
  bool spend(Duration time) noexcept;

  /// For every stretch of running, also one that ends without a check-in.
  void review_offer(const Lap& lap) noexcept;
  void note_crossing() noexcept { grain_.note_crossing(); }

  /// The running task parks for something other than a child.
  [[gnu::always_inline]] void note_wait() noexcept {
    has_waited_ = true;
    if (!own.unstarted.empty()) [[unlikely]] {
      count_wait_in_tree();
    }
  }

  // A task yields in two steps, since nobody else may see it until it is off the worker's stack.

  /// Comes before the `pick` of its successor.
  [[gnu::always_inline]] void begin_yield(const TaskRecord& task) noexcept {
    if (!own.unstarted.empty()) [[unlikely]] {
      bundle_unstarted(&task);
    }
  }
  /// Puts `task` at the back of the line. Null if it goes elsewhere.
  [[gnu::always_inline]] void end_yield(TaskRecord* task) noexcept {
    if (open_bundle_) [[unlikely]] {
      return queue_open_bundle(task);
    }
    if (task) own.ready.push(*task);
  }
  /// Instead of `end_yield`: there was no successor, and the task runs on.
  void undo_yield() noexcept;

  [[gnu::always_inline]] void push_next(TaskRecord& task) noexcept {
    while (!own.next.try_push(task)) {
      if (TaskRecord* displaced = own.next.pop_oldest()) own.ready.push(*displaced);
    }
  }
  void push_pinned_next(TaskRecord& task) noexcept;
  /// This thread has put a task in a queue that the next `pick` might not look at.
  void look_everywhere() noexcept { looks_everywhere_ = true; }

  // For a worker that has nothing to do.

  void note_sleep() noexcept { grain_.note_sleep(own.offer); }
  void begin_search(TimePoint now) noexcept;
  /// Looks at every other worker, from number `first` on, and perhaps moves tasks of one here.
  /// Returns how many.
  std::size_t steal(TimePoint now, std::size_t first) noexcept;
  void shrink_queues() noexcept;

  WorkerQueues& own;
  SharedQueues& shared;
  StealPolicy stealing;

 private:
  static constexpr std::uint8_t wakes_between_looks = 16;

  struct Turn {
    Duration spent{};
    /// Between the last `begin_turn` and the last pick by priority.
    Duration spent_before{};
    std::uint8_t wakes_in_a_row = 0;
    std::uint8_t waits_in_tree = 0;
    bool is_over = false;
    bool is_for_woken = false;
    bool continues_bundle = false;
  };

  /// The last steal of fine tasks, until it is known whether it paid.
  struct OpenTrial {
    WorkerQueues* victim = nullptr;
    std::size_t tasks = 0;
    Duration time{};
    std::uint64_t victims_sleeps = 0;
  };

  Duty duty() const noexcept { return own.duty.load(std::memory_order_relaxed); }

  /// What `pick_with_care` would take, in the commonest cases; else null.
  [[gnu::always_inline]] TaskRecord* pick_quickly() noexcept {
    if (TaskRecord* task = go_on_with_turn()) return task;
    if (looks_everywhere_ || !own.inbox.empty()) return nullptr;
    turn_ = {};
    return own.ready.pop_oldest();
  }

  [[gnu::always_inline]] TaskRecord* go_on_with_turn() noexcept {
    if (!own.next.empty()) {
      if (++turn_.wakes_in_a_row == wakes_between_looks && !may_wake_on()) [[unlikely]] {
        return nullptr;
      }
      if (TaskRecord* task = own.next.pop_oldest()) return task;
    }
    if (own.unstarted.empty()) return nullptr;
    turn_.wakes_in_a_row = 0;
    // Depth first in a tree, and otherwise in the order of spawning.
    return own.unstarted.pop([](const TaskRecord& oldest)
                                 __attribute__((always_inline)) { return is_branch(oldest); });
  }

  // picker.cpp
  TaskRecord* pick_with_care() noexcept;
  TaskRecord* take_by_priority() noexcept;
  TaskRecord* begin_turn() noexcept;
  TaskRecord* take_woken() noexcept;
  TaskRecord* take_in_line() noexcept;
  TaskRecord* take_own_in_line() noexcept;
  void end_turn() noexcept;
  bool may_wake_on() noexcept;
  bool has_uncommon_work() const noexcept;
  void count_wait_in_tree() noexcept;

  // stealing.cpp
  std::size_t steal_from(WorkerQueues& victim) noexcept;
  void begin_trial(WorkerQueues& victim, std::size_t tasks) noexcept;
  void end_trial() noexcept;

  // bundling.cpp
  void bundle_unstarted(const TaskRecord* yielder) noexcept;
  void let_go_of_unrelated(const TaskRecord* yielder, bool has_room) noexcept;
  void let_go_of_bystanders() noexcept;
  void let_go_of_oldest(std::size_t count) noexcept;
  void let_go_of_oldest_siblings() noexcept;
  void let_go_of_newest_siblings() noexcept;
  void queue_scratch() noexcept;
  void count_let_go(std::size_t branches) noexcept;
  std::size_t count_still_in_line() const noexcept;
  std::size_t count_bundles() const noexcept;
  void queue_open_bundle(TaskRecord* first) noexcept;
  void queue_bundle(Bundle& bundle) noexcept;
  TaskRecord* continue_bundle(Bundle* taken) noexcept;
  void unpack(std::unique_ptr<Bundle> bundle) noexcept;
  void take_back_unstarted() noexcept;

  Turn turn_;
  /// The turn may not simply go on.
  bool needs_care_ = false;
  /// The next turn may not simply go to `ready`. Others' pushes to the uncommon queues are noticed
  /// at a check-in. An earlier run on a borrowed thread may have left tasks in them.
  bool looks_everywhere_ = true;
  /// Since the trial began.
  bool has_waited_ = false;
  /// Between `bundle_unstarted` and `queue_open_bundle`.
  std::unique_ptr<Bundle> open_bundle_;

  /// How much more time the woken tasks may take before those in line come first.
  Duration woken_credit_ = turn_length;
  LongTurns long_turns_;
  GrainWatch grain_;
  OpenTrial trial_;
  std::uint32_t high_streak_ = 0;
  std::uint32_t picks_since_low_ = 0;
  std::uint32_t woken_rotation_ = 0;
  std::uint32_t line_rotation_ = 0;

  /// Of the bundle that this turn continues.
  Holding holding_;
  /// Branches that were let go and may not have started, and where they end in `ready`.
  std::size_t let_go_ = 0;
  std::uint32_t let_go_end_ = 0;
  std::vector<std::unique_ptr<Bundle>> unused_bundles_;
  std::vector<TaskRecord*> scratch_;
};

}  // namespace weft::detail
