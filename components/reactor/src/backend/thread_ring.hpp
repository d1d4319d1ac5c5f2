#pragma once

// Invariants
// - A ring belongs to the thread that made it, and is empty between two calls of `perform`.
// - It is registered with that thread and has no descriptor. So it takes none of the process's,
//   and the kernel closes it only once the thread is gone.

#include <liburing.h>

#include "backend/ring.hpp"

namespace weft::reactor::detail {

class ThreadRing {
 public:
  /// The caller's, which is made with `depth` entries on first use. Null if it cannot have one.
  static ThreadRing* of_this_thread(unsigned depth) noexcept;
  /// Whether a new thread could have one. The caller does not get one by asking.
  static Result<void> probe(unsigned depth) noexcept;

  /// As `Ring::perform`, with at most `depth` calls in one system call.
  std::size_t perform(std::span<Call> calls, unsigned depth) noexcept;

 private:
  class Unmapper;

  Result<void> open(unsigned depth) noexcept;
  void unmap() noexcept;
  std::size_t perform_at_once(std::span<Call> calls) noexcept;

  io_uring ring_{};
  bool is_open_ = false;
  std::uint32_t generation_ = 0;
  /// After a refusal, so many batches go without.
  std::uint64_t batches_until_next_try_ = 0;
};

}  // namespace weft::reactor::detail
