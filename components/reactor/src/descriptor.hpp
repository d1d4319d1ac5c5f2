#pragma once

// A socket or pipe, and those who wait on it. It gets a home, one reactor, at its first wait, and
// may move to another at a later one.
//
// Invariants
// - Each side's lock is held for every system call in that direction, none of which blocks, and
//   for every event. So an event is never lost between `EAGAIN` and `enlist`, and the number is
//   never used after `close`.
// - `ready` is cleared only by a call that found nothing more to do, or before the side is watched.
// - Bytes leave the kernel only for a read that asks for them. `ahead`, under the read side's lock,
//   holds those of a read that has yet to get all that it wants, and those that were put back.
// - `send_` is flushed before anything else is done on the write side, so nothing overtakes it.
// - `error_` is set, and `home_` given up, under both sides' locks. `home_` is chosen, and
//   `watched_` widened, under one of them and `home_lock_`.
// - The read side is locked before the write side.

#include <weft/core/spin_lock.hpp>
#include <weft/core/wait_list.hpp>
#include <weft/reactor/detail/byte_queue.hpp>
#include <weft/reactor/detail/writing.hpp>

#include <array>
#include <atomic>

#include "backend/poller.hpp"
#include "backend/ring.hpp"
#include "fd.hpp"
#include "input_counting.hpp"
#include "io/shared_end.hpp"
#include "locked.hpp"
#include "placement.hpp"

namespace weft::reactor::detail {

class Reactor;

class Descriptor final : public std::enable_shared_from_this<Descriptor> {
 public:
  /// An idle connection keeps no larger buffer than this.
  static constexpr std::size_t kept_when_idle = 1024;
  /// Beside the copying of more than this, a system call is not worth saving.
  static constexpr std::size_t longest_batched = 4096;

  enum class Type : std::uint8_t { tcp_stream, socket, other };

  struct Side {
    SpinLock lock;
    bool ready = true;
    /// The home reports this side's readiness, as well as `coverage` says.
    bool watched = false;
    Coverage coverage = Coverage::full;
    /// How many waits in a row have ended otherwise than through this side.
    std::uint8_t losses = 0;
    WaitList waiters WEFT_GUARDED_BY(lock);
    /// For a borrowed descriptor: the socket that was watched, or else 0.
    std::uint64_t inode = 0;
  };

  struct Remains {
    OwnedFd fd;
    ByteQueue unread;
  };

  /// `owned` holds `number`, or nothing if that is borrowed.
  Descriptor(int number, OwnedFd owned, Type type) noexcept;
  ~Descriptor();
  static DescriptorPtr make(OwnedFd owned, Type type);
  static DescriptorPtr borrow(int number);

  Type type() const noexcept { return type_; }
  /// -1 once closed.
  int number() const noexcept { return number_.load(std::memory_order_relaxed); }
  Side& side(Direction direction) noexcept { return sides_[static_cast<std::size_t>(direction)]; }

  /// Says that the program has had the number, and so may have duplicated it or changed options.
  void expose() noexcept;
  bool is_exposed() const noexcept { return is_exposed_.load(std::memory_order_relaxed); }

  void close() noexcept;
  /// Like `close`, but the descriptor stays open. Error: `Errc::closed`.
  Result<Remains> release() noexcept;
  /// Gives up `home`, if it lives there. Those who wait find it another.
  void leave(Reactor& home) noexcept;
  void fail(Reactor& home) noexcept;
  /// They may be spurious.
  void on_events(Events events) noexcept;

  /// Whether something has been read since this was last asked.
  bool take_has_received() noexcept {
    const bool received = has_received_.load(std::memory_order_relaxed);
    if (received) has_received_.store(false, std::memory_order_relaxed);
    return received;
  }
  /// Keeps the send for a batch. False if the descriptor can be used no more.
  bool defer(DeferredSend& send) noexcept;

  // For a batch. A `begin` that succeeds fills in `call`, and keeps the side locked until `end`.
  /// Takes the place of a readable event. The reader is claimed, and must be woken after `end`.
  DescriptorWaiter* begin_receive(Call& call) noexcept;
  void end_receive(DescriptorWaiter& reader, const Call& call) noexcept;
  bool begin_send(const DeferredSend& send, Call& call) noexcept;
  void end_send(const Call& call) noexcept;

  // With the direction's side locked:
  /// Why no operation can succeed any more.
  const std::error_code& error() const noexcept { return error_; }
  /// Sees to it that an event will come, or a reminder; see `Reminders::set`.
  Result<void> expect(Direction direction, Coverage at_best, unsigned looks) noexcept;

  // With the write side locked:
  /// Makes the deferred send, if there is one. Its batch still wakes the writer.
  void flush_send() noexcept {
    if (send_) [[unlikely]] {
      send_alone();
    }
  }

  // With the read side locked:
  /// Reads what is not in `ahead`.
  Result<std::size_t> read_fresh(io::MutableBytes buffer) noexcept;
  /// Whether a read would find only what an event is going to report.
  bool is_drained() noexcept {
    return type_ == Type::tcp_stream && !side(Direction::read).ready && !is_irregular_;
  }
  ByteQueue ahead;

  /// Makes the calls, if the descriptor may be a blocking one. It is set before any use.
  std::unique_ptr<SharedEnd> shared_end;

 private:
  /// Locks both sides. Waiters claimed meanwhile are woken after that.
  class Exclusive;

  /// False if it was closed already.
  bool shut(Remains& remains, WakeList& woken, bool stays_open) noexcept;
  Result<void> watch(Direction direction) noexcept;
  void move_to(Reactor& home) noexcept;
  void move_out(bool is_last_descriptor) noexcept;
  void note_received(std::size_t count, std::size_t room, Leftover leftover) noexcept;
  void send_alone() noexcept;

  std::array<Side, 2> sides_;
  std::atomic<int> number_;
  OwnedFd owned_;
  const Type type_;
  std::atomic<bool> is_exposed_{false};
  std::atomic<bool> has_received_{false};
  std::error_code error_;

  SpinLock home_lock_;
  Events watched_ = 0;
  std::shared_ptr<Reactor> home_;

  // The read side's.
  Mobility mobility_;
  InputCounting counting_;
  bool is_irregular_ = false;
  /// The last read was too long for a batch.
  bool is_bulk_ = false;

  // The write side's.
  DeferredSend* send_ = nullptr;
};

/// By value, since a waiter that this wakes may destroy the handle.
// NOLINTNEXTLINE(performance-unnecessary-value-param)
inline Result<Descriptor::Remains> release_descriptor(DescriptorPtr descriptor) noexcept {
  if (!descriptor) return std::unexpected(Errc::closed);
  return descriptor->release();
}

/// Calls `use` with the number, which stays open meanwhile. Error: `Errc::closed`.
template <class Use>
auto with_number(const DescriptorPtr& descriptor, Use use) -> decltype(use(0)) {
  if (!descriptor) return std::unexpected(Errc::closed);
  const Locked held(descriptor->side(Direction::write).lock);
  if (descriptor->number() < 0) return std::unexpected(Errc::closed);
  descriptor->flush_send();
  return use(descriptor->number());
}

}  // namespace weft::reactor::detail
