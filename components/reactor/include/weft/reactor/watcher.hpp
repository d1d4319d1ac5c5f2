#pragma once

#include <weft/reactor/handle.hpp>

namespace weft::io {

/// Waits again and again on a descriptor that somebody else owns, such as a database client's.
/// Unlike `wait_readable`, it stays registered between waits.
///
/// As with `poll`, the descriptor is ready for as long as a call would not block, which includes
/// errors and the end of the stream. The watcher never reads, writes, duplicates or closes it, and
/// leaves its flags alone. A descriptor may have several watchers.
///
/// What is watched is the number. Its owner may close it without notice, or put another descriptor
/// in its place, and the next wait is about whatever has the number then. A wait that is under way
/// notices only after a while, at most ten seconds; `stop` ends it at once.
///
/// Errors: `Errc::cancelled`, `Errc::timed_out`, `Errc::closed` after `stop`, `EBADF` and
/// `IoErrc::reactor_failed`. Any number of tasks and threads may use one at once; only moving and
/// destroying it need it to themselves. A default or moved-from watcher is stopped.
class Watcher : private Handle {
 public:
  class Wait;

  Watcher() = default;
  /// Registers nothing until a wait has to park.
  explicit Watcher(int fd);

  [[nodiscard]] Result<void> wait_readable();
  Wait async_wait_readable() noexcept;
  [[nodiscard]] Result<void> wait_writable();
  Wait async_wait_writable() noexcept;

  /// Ends pending and later waits, as destroying it does. It never waits, and may be repeated.
  void stop() noexcept { close(); }
  /// -1 once stopped.
  using Handle::native_handle;
};

class [[nodiscard]] Watcher::Wait final : public reactor::detail::DescriptorOperation {
 public:
  WaitTarget describe() const override;
  Result<void> take(Outcome outcome) noexcept { return finish_without_count(outcome); }

 private:
  friend Watcher;
  Wait(reactor::detail::DescriptorPtr descriptor, reactor::detail::Direction direction) noexcept
      : DescriptorOperation(std::move(descriptor), direction, "wait on"), wanted_(direction) {
    coverage_ = reactor::detail::Coverage::while_open;
  }

  Result<std::size_t> attempt(reactor::detail::Descriptor& descriptor) override;

  reactor::detail::Direction wanted_;
};

inline Watcher::Wait Watcher::async_wait_readable() noexcept {
  return {descriptor_, reactor::detail::Direction::read};
}

inline Watcher::Wait Watcher::async_wait_writable() noexcept {
  return {descriptor_, reactor::detail::Direction::write};
}

}  // namespace weft::io
