#pragma once

// A bounded set of reusable objects, such as connections or buffers, lent out one at a time.

#include <weft/channels/detail/channel_end.hpp>
#include <weft/channels/detail/pool_state.hpp>
#include <weft/channels/detail/receiving.hpp>

namespace weft {

template <class T>
class PoolChannel;

/// An object on loan, which goes back when the lease ends. Move-only; it may move to any task, and
/// outlive its pool. The object stays at one address.
template <class T>
class [[nodiscard]] Lease {
 public:
  Lease() noexcept = default;
  Lease(Lease&&) noexcept = default;
  Lease& operator=(Lease&& other) noexcept {
    Lease ending(std::move(other));
    std::swap(pool_, ending.pool_);
    std::swap(entry_, ending.entry_);
    return *this;
  }
  ~Lease() { release(); }

  /// These throw `std::logic_error` once the lease has ended.
  T& operator*() const {
    if (!entry_) detail::throw_ended_lease();
    return entry_->object;
  }
  T* operator->() const { return std::addressof(**this); }
  explicit operator bool() const noexcept { return entry_ != nullptr; }

  /// Resets the object and returns it now.
  void release() noexcept {
    if (const End pool = std::move(pool_)) pool.state().give_back(std::move(entry_));
  }

  /// Destroys the object, so that the pool makes a new one when it needs it.
  void discard() noexcept {
    entry_.reset();
    release();
  }

 private:
  friend PoolChannel<T>;
  using State = detail::PoolState<T>;
  struct End : detail::ChannelEnd<State, detail::Side::sender> {
    using End::ChannelEnd::ChannelEnd;
    using End::ChannelEnd::state;
  };

  explicit Lease(State& state) noexcept : pool_(detail::Access::make<End>(state)) {}

  End pool_;
  std::unique_ptr<typename State::Entry> entry_;
};

/// Lends out at most `capacity` objects at once, to waiters in order of arrival. Objects are made
/// when first needed, and the one that came back last goes out first.
///
/// Copies share the pool, and const members are thread-safe. `size()` counts the leases. The pool
/// closes when its last copy goes.
template <class T>
class PoolChannel : public detail::ChannelEnd<detail::PoolState<T>, detail::Side::receiver> {
  using State = detail::PoolState<T>;

 public:
  class [[nodiscard]] Acquire final : public detail::SlotWait<State, detail::Side::receiver> {
   public:
    Result<Lease<T>> take(Outcome outcome) {
      if (const std::error_code code = this->failure(outcome)) return std::unexpected(code);
      return lend(this->channel());
    }

   private:
    friend PoolChannel;
    explicit Acquire(State& state) noexcept : Acquire::SlotWait(state) {}
  };

  PoolChannel() noexcept = default;

  /// `create` runs in the task that acquires, which gets its exception. `reset` runs in the task
  /// that ends a lease; if it throws, the object is discarded. Both may run in several tasks at
  /// once, and may wait, subject to that task's cancellation and deadline: a `reset` that is cut
  /// short must throw. Throws `std::invalid_argument` for a capacity of 0 or no `create`, and
  /// `std::length_error` past `max_channel_capacity`.
  PoolChannel(std::size_t capacity, std::function<T()> create, std::function<void(T&)> reset = {},
              std::string_view name = {})
      : PoolChannel::ChannelEnd(*new State(capacity, std::move(create), std::move(reset), name)) {}

  /// Errors: `closed`, `cancelled`, `timed_out`.
  [[nodiscard]] Result<Lease<T>> acquire() const { return weft::wait(async_acquire()); }
  /// Errors: `would_block`, `closed`.
  [[nodiscard]] Result<Lease<T>> try_acquire() const { return detail::try_now(async_acquire()); }
  [[nodiscard]] Result<Lease<T>> acquire_until(TimePoint deadline) const {
    return weft::wait_until(async_acquire(), deadline);
  }
  template <class Rep, class Period>
  [[nodiscard]] Result<Lease<T>> acquire_for(std::chrono::duration<Rep, Period> limit) const {
    return acquire_until(deadline_after(limit));
  }
  Acquire async_acquire() const { return Acquire(this->state()); }

  /// Fails every acquire from now on, and destroys the objects: each lent one when it comes back.
  void close() const { this->state().shut(); }

 private:
  static Lease<T> lend(State& state) {
    Lease<T> lease(state);  // which gives the slot back if `create` throws
    lease.entry_ = state.reuse_or_create();
    return lease;
  }
};

}  // namespace weft
