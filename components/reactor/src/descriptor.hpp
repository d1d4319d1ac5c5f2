#pragma once

// A socket or pipe, and those who wait on it. It gets a home, one reactor, at its first wait.
//
// Invariants
// - Each side's lock is held for every system call in that direction, none of which blocks, and
//   for every event. So an event is never lost between `EAGAIN` and `enlist`, and the number is
//   never used after `close`.
// - `ready` is cleared only by a call that found nothing more to do.
// - The read side's lock also guards `ahead` and the receive. While the back end is receiving, it
//   alone reads the socket, so bytes stay in order; they go to `ahead`, never to a caller's buffer.
// - `error_` is set, and `home_` given up, under both sides' locks. `home_` is chosen, and
//   `watched_` widened, under one of them and `home_lock_`.

#include <weft/core/spin_lock.hpp>
#include <weft/core/wait_list.hpp>
#include <weft/reactor/detail/byte_queue.hpp>
#include <weft/reactor/detail/descriptor_operation.hpp>

#include <array>
#include <atomic>
#include <mutex>
#include <span>

#include "backend/poller.hpp"
#include "fd.hpp"

namespace weft::reactor::detail {

class Reactor;

class Descriptor final : public std::enable_shared_from_this<Descriptor>,
                         private Watcher,
                         private Request {
 public:
  /// An idle connection keeps no larger buffer than this.
  static constexpr std::size_t kept_when_idle = 1024;

  enum class Type : std::uint8_t { tcp_stream, socket, other };

  struct Side {
    SpinLock lock;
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

  /// Whether the back end has received something since this was last asked.
  bool take_has_received() noexcept {
    const bool received = has_received_.load(std::memory_order_relaxed);
    if (received) has_received_.store(false, std::memory_order_relaxed);
    return received;
  }
  /// Has the reactor send the bytes, sets `result` as for a `Request`, and wakes `claimed`.
  void send_in_batch(Reactor& reactor, io::Bytes head, std::span<const io::Bytes> tail,
                     Ticket claimed, int& result) noexcept;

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

  struct BatchedSend final : Request {
    void on_done(int count) noexcept override;

    Descriptor* owner = nullptr;
    std::atomic<bool> is_taken{false};
    ByteQueue joined_pieces;
    Ticket claimed;
    int* result = nullptr;
  };

  void on_events(Events events) noexcept override;
  void on_data(io::Bytes bytes) noexcept override;
  void on_done(int result) noexcept override;

  Result<void> find_home() noexcept;
  bool start_receiving() noexcept;
  void stop_receiving() noexcept;
  void move_out() noexcept;
  void drop_use() noexcept;

  std::array<Side, 2> sides_;
  std::atomic<int> number_;
  OwnedFd owned_;
  /// One until `close`, and one for each request, which names the number. The last closes it.
  std::atomic<int> uses_{1};
  const Type type_;
  std::error_code error_;

  SpinLock home_lock_;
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
  std::atomic<bool> has_received_{false};
  BatchedSend send_;
};

/// Calls `use` with the number, which stays open meanwhile. Error: `Errc::closed`.
template <class Use>
auto with_number(const DescriptorPtr& descriptor, Use use) -> decltype(use(0)) {
  if (!descriptor) return std::unexpected(Errc::closed);
  const std::lock_guard held(descriptor->side(Direction::write).lock);
  if (descriptor->number() < 0) return std::unexpected(Errc::closed);
  return use(descriptor->number());
}

}  // namespace weft::reactor::detail
