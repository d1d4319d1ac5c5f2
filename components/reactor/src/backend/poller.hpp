#pragma once

// The one interface to io_uring, epoll and kqueue. One thread at a time may `poll` or `abandon`,
// and all callbacks run inside those two. The other calls are thread-safe.

#include <weft/core/clock.hpp>
#include <weft/reactor/backend.hpp>
#include <weft/reactor/bytes.hpp>

#include <algorithm>
#include <cstdint>
#include <ctime>
#include <memory>
#include <thread>

#include "fd.hpp"

namespace weft::reactor::detail {

/// A set of the `event` bits.
using Events = unsigned;

namespace event {
inline constexpr Events readable = 1;
inline constexpr Events writable = 2;
/// A short read may leave something behind that no later event reports, such as the stream's end.
inline constexpr Events irregular = 4;
}  // namespace event

class Watcher {
 public:
  /// May be spurious, and may still come from a `poll` that was under way during `unwatch`.
  virtual void on_events(Events events) noexcept = 0;

 protected:
  ~Watcher() = default;
};

/// Work for a back end that does I/O itself. It stays untouched from `submit` to `on_done`.
class Request {
 public:
  enum class Kind : std::uint8_t {
    read,
    write,
    sync,
    send,     ///< Never waits for room.
    receive,  ///< Reads a socket until it is cancelled, or the back end gives up.
    watch,    ///< Likewise reports that a descriptor is readable, with no bytes.
  };

  virtual void on_data(io::Bytes /*bytes*/) noexcept {}
  /// A count, or minus an `errno`.
  virtual void on_done(int result) noexcept = 0;

  /// Whether the request came back undone, which may happen unasked. `EFAULT` is what a read that
  /// waits for the disk gets if its submitter exits; a real one comes again from the plain call.
  static bool did_nothing(int result) noexcept {
    return result == -ECANCELED || result == -EINTR || result == -EAGAIN || result == -EFAULT;
  }
  static Result<std::size_t> to_result(int result) noexcept {
    if (result < 0) return failure(-result);
    return result;
  }

  Kind kind = Kind::receive;
  int fd = -1;
  io::Bytes memory;
  std::uint64_t offset = 0;

  // The back end's.
  std::size_t slot = 0;
  std::thread::id submitter;

 protected:
  ~Request() = default;
};

/// The deadline of a `poll` that does not block.
inline constexpr TimePoint at_once{};

class Poller {
 public:
  Poller() = default;
  Poller(const Poller&) = delete;
  Poller& operator=(const Poller&) = delete;
  virtual ~Poller() = default;

  /// Widens the events that `fd` is watched for from `before`, which may be none, to `wanted`.
  /// They are edge-triggered, but what is already so is reported.
  virtual Result<void> watch(int fd, Watcher& watcher, Events before, Events wanted) noexcept = 0;
  virtual void unwatch(int fd, Events watched) noexcept = 0;

  /// Submits the batch, blocks until an event, a `wake` or `deadline`, or less long, and returns
  /// how many events it delivered. An error is for good.
  virtual Result<std::size_t> poll(TimePoint deadline) noexcept = 0;
  /// False if `poll(at_once)` is known to do nothing.
  virtual bool needs_poll() const noexcept { return true; }
  /// Ends the current `poll`, or else the next.
  virtual void wake() noexcept = 0;

  virtual bool takes_requests() const noexcept { return false; }
  /// Adds the request to the batch. False if this back end does not take it.
  virtual bool submit(Request& /*request*/) noexcept { return false; }
  /// Has a submitted `receive` end soon.
  virtual void cancel(Request& /*request*/) noexcept {}
  /// Whether any request has yet to end.
  virtual bool has_requests() const noexcept { return false; }
  /// After `poll` has failed: ends every request, and takes no more.
  virtual void abandon() noexcept {}
};

using PollerFactory = Result<std::unique_ptr<Poller>> (*)(const Options& options);

Result<std::unique_ptr<Poller>> open_io_uring(const Options& options);
Result<std::unique_ptr<Poller>> open_epoll(const Options& options);
Result<std::unique_ptr<Poller>> open_kqueue(const Options& options);

/// Null if this build lacks that back end. Tests fill the gap before `main`.
PollerFactory& factory_of(Backend backend) noexcept;

/// The time left until `deadline`, but at most a day.
inline std::timespec time_until(TimePoint deadline) noexcept {
  if (deadline <= at_once) return {};
  const Duration left = std::clamp<Duration>(deadline - std::chrono::steady_clock::now(),
                                             Duration::zero(), std::chrono::hours(24));
  const auto seconds = std::chrono::floor<std::chrono::seconds>(left);
  return {seconds.count(), std::chrono::nanoseconds(left - seconds).count()};
}

}  // namespace weft::reactor::detail
