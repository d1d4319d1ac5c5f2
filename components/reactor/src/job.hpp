#pragma once

// A call that would block a worker, shared by its operation and whoever runs it.
//
// Invariants, under `mutex_`
// - A job begins only while somebody waits for it. One that is withdrawn first has done nothing,
//   and can be waited for again.
// - A `must_finish` job in a select claims its ticket as it begins, and wakes it as it ends. Alone
//   in a wait it claims at the end, so that an inspector sees what the task is waiting for.

#include <weft/reactor/detail/job_operation.hpp>

#include <atomic>
#include <exception>
#include <mutex>
#include <optional>

#include "locked.hpp"

namespace weft::reactor::detail {

class Job : public std::enable_shared_from_this<Job> {
 public:
  explicit Job(JobTraits traits) noexcept : traits_(traits) {}
  virtual ~Job() = default;

  bool is_done() const noexcept { return state_.load(std::memory_order_acquire) == State::done; }
  bool has_begun() const noexcept { return state_.load() >= State::running; }
  /// False if it is done.
  bool enlist(Ticket ticket) noexcept;
  /// True if the caller must stay until it is done.
  bool withdraw() noexcept;
  /// Once it is done: why it could not be run, if so. Rethrows what it threw.
  std::error_code outcome() const;

  virtual std::string describe() const = 0;

 protected:
  /// Has somebody call `begin`, do the work, and call `end`.
  virtual void dispatch() noexcept;
  /// The work, on a pool thread.
  virtual void run() = 0;

  /// False if nobody wants it any more.
  bool begin() noexcept;
  void end() noexcept;
  /// After `begin`, in place of `end`.
  void continue_in_pool() noexcept;

 private:
  enum class State : std::uint8_t { fresh, queued, running, done };

  void run_and_end() noexcept;
  void give_up(std::error_code why) noexcept;

  const JobTraits traits_;
  std::mutex mutex_;
  std::atomic<State> state_{State::fresh};
  std::optional<Ticket> ticket_ WEFT_GUARDED_BY(mutex_);
  bool is_claimed_ WEFT_GUARDED_BY(mutex_) = false;
  std::error_code refusal_;
  std::exception_ptr exception_;
};

}  // namespace weft::reactor::detail
