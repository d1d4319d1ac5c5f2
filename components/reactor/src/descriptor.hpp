#pragma once

// A socket or pipe, and those who wait on it. It gets a home, one reactor, at its first wait.
//
// Invariants
// - Each side's mutex is held for every system call in that direction, and for every event. So an
//   event is never lost between `EAGAIN` and `enlist`, and the number is never used after `close`.
// - `ready` is cleared only by a call that found nothing more to do.
// - The read side's mutex also guards `ahead` and the receive. While the back end is receiving, it
//   alone reads the socket, so bytes stay in order; they go to `ahead`, never to a caller's buffer.
// - `error_` is set, and `home_` given up, under both sides' mutexes. `home_` is chosen, and
//   `watched_` widened, under one of them and `home_lock_`.

#include <weft/core/wait_list.hpp>
#include <weft/reactor/detail/byte_queue.hpp>
#include <weft/reactor/detail/descriptor_operation.hpp>

#include <array>
#include <atomic>
#include <mutex>

#include "backend/poller.hpp"
#include "fd.hpp"

namespace weft::reactor::detail {

class Reactor;

class Descriptor final : public std::enable_shared_from_this<Descriptor>,
                         private Watcher,
                         private Request {
 public:
  enum class Type : std::uint8_t { tcp_stream, socket, other };

  struct Side {
    std::mutex mutex;
    WaitList waiters;
    bool ready = true;
    /// The home reports this side's readiness.
    bool watched = false;
  };

  Descriptor(OwnedFd owned, Type type) noexcept;
  ~Descriptor();
  static DescriptorPtr make(OwnedFd owned, Type type);

  Type type() const noexcept { return type_; }
  /// -1 once closed.
  int number() const noexcept { return number_.load(std::memory_order_relaxed); }
  Side& side(Direction direction) noexcept { return sides_[static_cast<std::size_t>(direction)]; }

  void close() noexcept;
  /// Gives up `home`, if it lives there. Those who wait find it another.
  void leave(Reactor& home) noexcept;
  void fail(Reactor& home) noexcept;

  // With the direction's side locked:
  /// Why no operation can succeed any more.
  const std::error_code& error() const noexcept { return error_; }
  /// Sees to it that an event will come.
  Result<void> expect(Direction direction) noexcept;

  // With the read side locked:
  /// Reads what has not been read ahead.
  Result<std::size_t> read_fresh(io::MutableBytes buffer) noexcept;
  ByteQueue ahead;

 private:
  /// Locks both sides. Waiters claimed meanwhile are woken after that.
  class Exclusive;

  void on_events(Events events) noexcept override;
  void on_data(io::Bytes bytes) noexcept override;
  void on_done(int result) noexcept override;

  Result<void> find_home() noexcept;
  bool start_receiving() noexcept;
  void stop_receiving() noexcept;
  void move_out() noexcept;

  std::array<Side, 2> sides_;
  std::atomic<int> number_;
  OwnedFd owned_;  // outlives `close` until the receive has ended
  const Type type_;
  std::error_code error_;

  std::mutex home_lock_;
  std::shared_ptr<Reactor> home_;
  Events watched_ = 0;

  /// Both are set from the start of a receive to its end.
  DescriptorPtr self_;
  Reactor* receiver_ = nullptr;
  bool is_stopping_ = false;
  /// It carries more than is worth copying twice.
  bool is_bulk_ = false;
  bool is_irregular_ = false;
  /// What the receive took from the socket, for the next read.
  int read_error_ = 0;
};

/// Calls `use` with the number, which stays open meanwhile. Error: `Errc::closed`.
template <class Use>
auto with_number(const DescriptorPtr& descriptor, Use use) -> decltype(use(0)) {
  if (!descriptor) return std::unexpected(Errc::closed);
  const std::lock_guard held(descriptor->side(Direction::write).mutex);
  if (descriptor->number() < 0) return std::unexpected(Errc::closed);
  return use(descriptor->number());
}

}  // namespace weft::reactor::detail
