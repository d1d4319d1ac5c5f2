#pragma once

#include <weft/core/clock.hpp>
#include <weft/reactor/address.hpp>
#include <weft/reactor/backend.hpp>
#include <weft/reactor/bytes.hpp>

#include <cstdint>
#include <functional>
#include <memory>

namespace weft::reactor {

namespace detail {
class LoopState;
}

/// The reactor alone: a completion loop for one thread, with no scheduler and no tasks.
///
/// Start operations on descriptors that you own, and `run` calls each one's callback exactly once,
/// never from inside the call that started it. Sockets and pipes must be non-blocking. Descriptors
/// and buffers must stay valid until the callback. Operations in one direction of a descriptor
/// finish in no set order. Only `post` and `stop` are thread-safe.
class Loop {
 public:
  using Id = std::uint64_t;
  /// Gets a count of bytes, the accepted descriptor, or else 0. It may start and cancel operations.
  /// An exception leaves `run`, and the loop stays usable.
  using Callback = std::function<void(Result<std::size_t>)>;

  /// Throws like starting `plugin`.
  explicit Loop(Options options = {});
  Loop(const Loop&) = delete;
  Loop& operator=(const Loop&) = delete;
  /// Waits for file operations under way, and calls no callback.
  ~Loop();

  /// On a socket or pipe. Counts may be short; a write never raises `SIGPIPE`.
  Id read(int fd, io::MutableBytes buffer, Callback done);
  Id write(int fd, io::Bytes data, Callback done);
  /// The new descriptor is non-blocking and close-on-exec, and yours to close.
  Id accept(int listener, Callback done);
  Id connect(int socket, const net::Address& address, Callback done);
  Id wait_readable(int fd, Callback done);
  Id wait_writable(int fd, Callback done);

  /// On a file.
  Id read_at(int fd, io::MutableBytes buffer, std::uint64_t offset, Callback done);
  Id write_at(int fd, io::Bytes data, std::uint64_t offset, Callback done);
  Id sync(int fd, Callback done);

  /// True if the operation did nothing and its callback will get `Errc::cancelled`. False if it is
  /// too late, as for a file operation that has begun: the callback gets the real result.
  bool cancel(Id id);

  /// Has `run` call `work`.
  void post(std::function<void()> work);

  /// Runs callbacks until nothing is pending, or `stop`. If the back end fails for good, pending
  /// and later operations end with `IoErrc::reactor_failed`.
  void run();
  /// Waits until a callback is due, `deadline` in real time, or `stop`. Runs those that are due,
  /// and returns how many. Callbacks must not call this or `run`: that throws `std::logic_error`.
  std::size_t run_once(TimePoint deadline = never);
  /// Ends the current `run` or `run_once` or, if there is none, the next one.
  void stop() noexcept;

  /// Operations whose callback has not been called.
  [[nodiscard]] std::size_t pending() const noexcept;
  [[nodiscard]] Status status() const;

 private:
  std::unique_ptr<detail::LoopState> state_;
};

}  // namespace weft::reactor
