#pragma once

// Collects the exit statuses of children that the system gives no descriptor to wait on, and of
// those whose `Process` has gone. One thread serves them all, and only while there are any.

#include <weft/reactor/process.hpp>

#include <sys/types.h>
#include <memory>
#include <mutex>
#include <optional>

#include "fd.hpp"
#include "locked.hpp"

namespace weft::reactor::detail {

/// How a child has ended. Reaping and signalling exclude each other, so a signal never goes to an
/// id that has been reused. Thread-safe.
class ChildExit {
 public:
  /// A byte is written to `bell`, if there is one, when the child has been reaped.
  ChildExit(pid_t id, OwnedFd bell) noexcept : id_(id), bell_(std::move(bell)) {}

  pid_t id() const noexcept { return id_; }
  /// `EAGAIN` while it runs, or is stopped.
  Result<io::ExitStatus> reap() noexcept;
  /// `reap`, for when the status does not matter.
  bool try_reap() noexcept;
  /// Does nothing once it has been reaped.
  Result<void> send_signal(int number) noexcept;

  bool has_bell() noexcept;
  void drop_bell() noexcept;

 private:
  const pid_t id_;
  std::mutex mutex_;
  OwnedFd bell_ WEFT_GUARDED_BY(mutex_);
  std::optional<Result<io::ExitStatus>> end_ WEFT_GUARDED_BY(mutex_);
};

/// Has the child reaped when it ends. If no thread can be started, the next call tries again.
Result<void> reap_when_ended(std::shared_ptr<ChildExit> child);
/// Undoes that, if it was done.
void stop_reaping(const ChildExit& child) noexcept;
/// The id is a new child's, so other code must have reaped any earlier one that had it.
void forget_earlier_child(pid_t id) noexcept;

}  // namespace weft::reactor::detail
