#pragma once

// A thread with a ring of its own, for file I/O that may wait for the disk. It runs none of the
// program's code, so the kernel may interrupt it. It sleeps in `poll`: sleeping in the ring would
// count as iowait.
//
// Invariants
// - `unfinished_` counts the requests from `start` until just before `on_done`, and never exceeds
//   the size of the completion queue.
// - Under `mutex_`, the thread sets `is_asleep_` only with an empty `inbox_`, and whoever clears it
//   from outside rings the bell.

#include <liburing.h>
#include <atomic>
#include <mutex>
#include <thread>
#include <vector>

#include "backend/ring.hpp"
#include "locked.hpp"

namespace weft::reactor::detail {

class DiskThread {
 public:
  explicit DiskThread(unsigned depth) noexcept;
  DiskThread(const DiskThread&) = delete;
  DiskThread& operator=(const DiskThread&) = delete;
  /// Waits for the requests that it has taken.
  ~DiskThread();

  /// As `Ring::start`. The thread starts on first use.
  std::size_t start(std::span<Request* const> requests) noexcept;

 private:
  bool launch() noexcept WEFT_REQUIRES(mutex_);
  void serve() noexcept;
  /// False once it is time to end.
  bool take_or_sleep(std::vector<Request*>& taken) noexcept;
  void submit(std::span<Request* const> requests) noexcept;
  void reap() noexcept;
  void finish(Request& request, int result) noexcept;

  const unsigned depth_;
  const std::uint32_t generation_;
  std::atomic<std::size_t> unfinished_{0};
  /// The system has said no, so all later requests are turned down.
  std::atomic<bool> is_refused_{false};
  io_uring ring_{};  // the thread's alone

  std::mutex mutex_;
  std::unique_ptr<std::thread> thread_ WEFT_GUARDED_BY(mutex_);
  OwnedFd bell_;
  std::vector<Request*> inbox_ WEFT_GUARDED_BY(mutex_);
  bool is_asleep_ WEFT_GUARDED_BY(mutex_) = false;
  bool is_stopping_ WEFT_GUARDED_BY(mutex_) = false;
};

}  // namespace weft::reactor::detail
