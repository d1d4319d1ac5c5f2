#pragma once

// What every kind of channel shares: two queues of waiters, closing, and the count of its ends.
//
// Invariants
// - `lock` guards every public field that is not constant, and whatever a derived class buffers.
// - No item is destroyed under `lock`, so an item's destructor may use the channel.
// - A waker claims under `lock`, and does not touch the channel after unlocking.
// - The channel lives while it has an end. Operations borrow the end that made them.

#include <weft/channels/capacity.hpp>
#include <weft/channels/detail/biased_lock.hpp>
#include <weft/channels/detail/last_user.hpp>
#include <weft/channels/detail/name.hpp>
#include <weft/core/wait_list.hpp>

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <mutex>
#include <utility>

namespace weft::detail {

enum class Side : std::uint8_t { sender, receiver };

/// Throws `std::length_error` above `max_channel_capacity`, `std::invalid_argument` below `least`.
std::size_t checked_capacity(std::size_t capacity, std::size_t least = 0);

class ChannelCore {
 public:
  ChannelCore(const ChannelCore&) = delete;
  ChannelCore& operator=(const ChannelCore&) = delete;

  /// The caller has another end, or has just made the channel.
  void add_end(Side side) noexcept;
  /// Counts one end of each side, for a channel that nobody else has seen yet.
  void add_first_ends() noexcept {
    for (auto& ends : ends_) ends.store(1, std::memory_order_relaxed);
    sides_.store(2, std::memory_order_relaxed);
  }
  void drop_end(Side side) noexcept;

  void close() noexcept;
  /// Under `lock`.
  void close_locked(WakeList& woken) noexcept;
  bool is_closed() const noexcept;
  std::size_t size() const noexcept;

  WaitList& waiting(Side side) noexcept { return side == Side::sender ? senders : receivers; }
  LastUser& last(Side side) noexcept { return side == Side::sender ? last_sender : last_receiver; }
  /// Under `lock`.
  std::size_t buffered() const noexcept { return static_cast<std::size_t>(entered - left); }
  WaitTarget target(Side side) const;

  /// Spares a try taking the lock. It is set, under `lock`, by one who found that this side has to
  /// wait, and cleared, under `lock`, by whatever may change that. `enlist` does not trust it.
  bool is_stalled(Side side) const noexcept {
    return stalled_[std::to_underlying(side)].load(std::memory_order_relaxed);
  }
  void set_stalled(Side side, bool stalled) noexcept {
    stalled_[std::to_underlying(side)].store(stalled, std::memory_order_relaxed);
  }

  mutable BiasedLock lock{streak_that_earns_bias()};
  bool closed = false;
  std::uint64_t entered = 0;  ///< Items that have come in,
  std::uint64_t left = 0;     ///< and those of them that have gone out again.
  WaitList senders;
  WaitList receivers;
  LastUser last_sender;
  LastUser last_receiver;
  const std::size_t capacity;
  const Name name;
  WaitList close_waiters;

 protected:
  ChannelCore(std::size_t its_capacity, std::string_view its_name);
  virtual ~ChannelCore();

  /// The last end of this side has gone.
  virtual void abandon(Side side) noexcept = 0;
  /// For `abandon`: whether the other side has gone too, so that the destructor comes next.
  bool is_last_side() const noexcept {
    return sides_.load(std::memory_order_acquire) == 1;  // pairs with the other side's `drop_end`
  }

 private:
  std::array<Atomic<bool>, 2> stalled_{};
  std::array<std::atomic<std::size_t>, 2> ends_{};
  std::atomic<unsigned> sides_{0};
};

/// Whether somebody in `list` still waits, other than the owner of `own`.
bool has_partner(const WaitList& list, Ticket own) noexcept;

[[noreturn]] void throw_spent_send();

/// The error of a receive that ended with nothing.
inline std::error_code why_empty(Outcome outcome) noexcept {
  return to_error(outcome == Outcome::ready ? Outcome::closed : outcome);
}

/// An operation that waits on one side of a channel.
template <class State, Side OwnSide>
class ChannelWait : public Operation, public WaitNode {
 public:
  void withdraw() noexcept override {
    const std::lock_guard held(channel_->lock);
    channel_->waiting(OwnSide).remove(*this);
  }

  WaitTarget describe() const override { return channel_->target(OwnSide); }

 protected:
  explicit ChannelWait(State& state) noexcept : channel_(&state) {}
  // An operation moves only outside a wait, when its node holds nothing worth copying.
  ChannelWait(const ChannelWait& other) noexcept
      : Operation(), WaitNode(), channel_(other.channel_) {}
  ChannelWait& operator=(const ChannelWait&) = default;
  ~ChannelWait() = default;

  State& channel() const noexcept { return *channel_; }

  /// `enlist`, for an operation that can go on if the channel is closed or `is_ready()`.
  [[gnu::always_inline]] bool enlist_unless(Ticket given, auto is_ready) noexcept {
    State& state = *channel_;
    state.lock.lock();  // g++ would not inline a guard's constructor
    const bool waits = !state.closed && !is_ready();
    if (waits) {
      state.waiting(OwnSide).push_back(*this, given);
      state.set_stalled(OwnSide == Side::sender ? Side::receiver : Side::sender, false);
    }
    state.lock.unlock();
    return waits;
  }

 private:
  State* channel_;
};

}  // namespace weft::detail
