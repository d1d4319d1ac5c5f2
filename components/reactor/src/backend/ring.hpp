#pragma once

// What io_uring adds to epoll: many calls for the price of one, and disk I/O without a thread for
// each request.
//
// The kernel finishes a request that has had to wait on the thread that submitted it, and cuts
// short whatever system call that thread is in, as a signal would. It does the same, when a ring is
// closed, to every thread that has made or used it. So a thread that runs the program's code
// submits only calls that end at once, to a ring that lasts as long as the thread.

#include <weft/reactor/bytes.hpp>

#include <cstdint>
#include <span>

#include "fd.hpp"

namespace weft::reactor::detail {

/// A system call that never waits, as part of a batch.
struct Call {
  enum class Kind : std::uint8_t { receive, send, read_cached };

  Kind kind = Kind::receive;
  int fd = -1;
  io::Bytes memory{};
  std::uint64_t offset = 0;
  /// A count, or minus an `errno`.
  int result = -ECANCELED;
  /// The socket has said that a receive left something. Not all kinds of socket do.
  bool has_more = false;
};

/// Work on a file. It stays untouched from when it is handed over until `on_done`.
class Request {
 public:
  enum class Kind : std::uint8_t { read, write, sync };

  /// A count, or minus an `errno`. It may come from any thread.
  virtual void on_done(int result) noexcept = 0;

  /// Whether a request or a `Call` came back undone, so that a plain call has to be made.
  static bool did_nothing(int result) noexcept {
    return result == -ECANCELED || result == -EINTR || result == -EAGAIN;
  }
  static Result<std::size_t> to_result(int result) noexcept {
    if (result < 0) return failure(-result);
    return result;
  }

  Kind kind = Kind::read;
  int fd = -1;
  io::Bytes memory;
  std::uint64_t offset = 0;

 protected:
  ~Request() = default;
};

/// Thread-safe. Its destructor waits for the requests that it has started.
class Ring {
 public:
  /// Fewer calls than this are quicker one by one.
  static constexpr std::size_t fewest_worth_a_batch = 3;

  Ring() = default;
  Ring(const Ring&) = delete;
  Ring& operator=(const Ring&) = delete;
  virtual ~Ring() = default;

  /// Makes the calls together, on the calling thread, and returns how many. The rest are left as
  /// they were: all of them, if the thread cannot have a ring.
  virtual std::size_t perform(std::span<Call> calls) noexcept = 0;
  /// Has another thread do the first so many of them, and returns how many.
  virtual std::size_t start(std::span<Request* const> requests) noexcept = 0;
};

}  // namespace weft::reactor::detail
