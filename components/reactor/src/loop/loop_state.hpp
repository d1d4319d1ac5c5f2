#pragma once

// Invariants
// - An operation is in exactly one place: waiting on a `Watch`, in `batch_`, with another thread,
//   or in `due_`. It is freed just before its callback runs.
// - A descriptor is watched only while an operation waits on it, so its owner may close it in any
//   callback that leaves none.
// - Other threads touch only what `mutex_` guards, `stopping_`, and the poller's `wake`.

#include <weft/reactor/loop.hpp>

#include <array>
#include <atomic>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <unordered_map>
#include <vector>

#include "backend/choice.hpp"
#include "locked.hpp"

namespace weft::reactor::detail {

class LoopState {
 public:
  /// A non-blocking call, which gives `EAGAIN` to be tried again.
  using Attempt = std::function<Result<std::size_t>()>;

  explicit LoopState(const Options& options);
  LoopState(const LoopState&) = delete;
  LoopState& operator=(const LoopState&) = delete;
  ~LoopState();

  Loop::Id start_on_socket(int fd, bool writes, Attempt attempt, Loop::Callback done,
                           Coverage at_best = Coverage::full);
  Loop::Id start_on_file(Request::Kind kind, int fd, io::Bytes memory, std::uint64_t offset,
                         Loop::Callback done);
  /// Its result is a descriptor, to be closed if the callback is never called.
  void mark_as_giving_descriptor(Loop::Id id) noexcept;
  bool cancel(Loop::Id id);
  void post(std::function<void()> work);

  void run();
  std::size_t run_once(TimePoint deadline);
  void stop() noexcept;

  std::size_t pending() const noexcept { return slots_.size() - free_.size(); }
  const Status& status() const noexcept { return choice_.status; }

 private:
  struct Slot final : Request {
    void on_done(int result) noexcept override;

    LoopState* loop = nullptr;
    /// The slot's index, and above that how often it has been used.
    Loop::Id id = 0;
    Loop::Callback done;
    Attempt attempt;  // set while it waits on a `Watch`
    Result<std::size_t> outcome{0};
    bool gives_descriptor = false;
    /// Another thread has it.
    bool is_away = false;
    Coverage coverage = Coverage::full;
    unsigned looks = 0;
  };

  struct Watch {
    Events watched = 0;
    Coverage coverage = Coverage::full;
    /// Readers, then writers.
    std::array<std::deque<Slot*>, 2> waiting;
  };

  Poller& poller() const noexcept { return *choice_.parts.pollers.front(); }
  Slot& take_slot(Loop::Callback done);
  void complete(Slot& slot, Result<std::size_t> outcome);
  void hand_over(Slot& slot);
  void make_batch();
  /// These two are for any thread.
  void run_in_pool_or_fail(Slot& slot);
  void hand_back(Slot& slot, Result<std::size_t> outcome);
  void serve(const Event& event);
  void remind_if_needed(const Watch& watch, Slot& slot);
  void drop_if_unused(int fd);
  void poll(TimePoint deadline);
  void fail(std::error_code error);
  void collect_from_threads();
  void wake() noexcept WEFT_REQUIRES(mutex_);
  bool has_due() const noexcept { return !due_.empty() || !due_work_.empty(); }
  std::size_t run_due();
  /// False if `stop` ended it.
  bool run_round(TimePoint deadline, std::size_t& count);

  Choice choice_;
  std::deque<Slot> slots_;
  std::vector<Slot*> free_;
  std::unordered_map<int, Watch> watches_;
  std::vector<Request*> batch_;
  std::deque<Slot*> due_;
  std::deque<std::function<void()>> due_work_;
  bool is_running_ = false;
  std::atomic<bool> stopping_{false};

  std::mutex mutex_;
  /// What the loop sleeps on once the poller has failed.
  std::condition_variable changed_;
  bool is_woken_ WEFT_GUARDED_BY(mutex_) = false;
  std::vector<std::function<void()>> posted_ WEFT_GUARDED_BY(mutex_);
  std::vector<Slot*> handed_back_ WEFT_GUARDED_BY(mutex_);
  std::size_t away_ WEFT_GUARDED_BY(mutex_) = 0;
};

}  // namespace weft::reactor::detail
