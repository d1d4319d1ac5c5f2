#pragma once

// The calls that a running task has yet to make, and that another thread may take from it.
//
// Invariants
// - The list's owner is the thread that runs the task. Only the owner links and unlinks forks, and
//   raises their `next`. It does so with plain stores, and reads `gate_` after each.
// - A thief holds `lock_`, shuts the gate, makes every thread fence, and then reads the list. So
//   the thief sees the owner's store, or the owner sees the shut gate and waits for the lock. An
//   owner that says it is waiting needs no fence. Where threads cannot be made to fence, the gate
//   is never open.
// - A fork's `end` falls only under the lock. Opening the gate is a release, which pairs with the
//   owner's acquire: the owner sees the new `end`, and may let the fork's frame go.
// - Calls are taken from the oldest fork that has any, so all that are older have none.

#include <weft/core/clock.hpp>
#include <weft/core/detail/atomic.hpp>
#include <weft/core/detail/remote_fence.hpp>
#include <weft/core/spin_lock.hpp>

#include <atomic>
#include <cstdint>
#include <mutex>
#include <utility>

namespace weft::detail {

class ForkJob;
class Waiter;

/// The calls numbered from `next` up to `end`. It lives in its caller's frame.
struct Fork {
  [[gnu::always_inline]] Fork(ForkJob& its_job, std::uint64_t first, std::uint64_t last) noexcept
      : next(first), end(last), job(&its_job) {}

  bool has_calls() const noexcept {
    return next.load(std::memory_order_relaxed) < end.load(std::memory_order_relaxed);
  }

  Atomic<std::uint64_t> next;
  Atomic<std::uint64_t> end;
  ForkJob* job;
  // Constant while it is linked: the caller, and what was in force when it forked.
  Fork* older = nullptr;
  Waiter* caller = nullptr;
  TimePoint deadline{};
  bool shielded = false;
  /// How many tasks have been made of it. The owner reads this once the fork is unlinked.
  std::uint32_t pieces = 0;
};

class ForkList {
 public:
  /// `can_fence` says whether `fence_all_threads` works.
  explicit ForkList(bool can_fence = can_fence_all_threads()) noexcept
      : usual_(can_fence ? Gate::open : Gate::shut), gate_(usual_) {}

  /// From any thread. It may be stale.
  bool may_have_calls() const noexcept {
    return newest() && gate_.load(std::memory_order_relaxed) != Gate::bare;
  }

  [[gnu::always_inline]] Fork* newest() const noexcept {
    return newest_.load(std::memory_order_relaxed);
  }

  // For the owner.

  /// `fork.older` is the newest so far. True if thieves had given the list up, and are to be told.
  [[nodiscard, gnu::always_inline]] bool link(Fork& fork) noexcept {
    newest_.store(&fork, std::memory_order_release);
    return !is_open() && reopen();
  }

  /// Afterwards no other thread touches `fork`, which is the newest.
  [[gnu::always_inline]] void unlink(const Fork& fork) noexcept {
    newest_.store(fork.older, std::memory_order_release);
    if (!is_open()) [[unlikely]] {
      wait_for_thief();
    }
  }

  /// Whether the call numbered `index`, which is the next, is the owner's to make.
  [[nodiscard, gnu::always_inline]] bool claim(Fork& fork, std::uint64_t index) noexcept {
    fork.next.store(index + 1, std::memory_order_relaxed);
    if (!is_open()) [[unlikely]] {
      wait_for_thief();
    }
    return index < fork.end.load(std::memory_order_relaxed);
  }

  /// Empties the list, and calls `take` with each fork, oldest first. Each is then alone on its
  /// list, so that it can be unlinked on any thread.
  void take_all(auto take) noexcept {
    const std::lock_guard held(lock_as_owner(), std::adopt_lock);
    Fork* oldest = nullptr;
    for (Fork* fork = newest(); fork;) {
      Fork* const older = std::exchange(fork->older, oldest);
      oldest = std::exchange(fork, older);
    }
    newest_.store(nullptr, std::memory_order_relaxed);
    while (Fork* fork = oldest) {
      oldest = std::exchange(fork->older, nullptr);
      take(*fork);
    }
  }

  // For any other thread.

  /// Calls `take` with the oldest fork that has calls. False if there is none, or another thread
  /// holds the lock. `take` may lower `end`, but not below a `next` that it has read.
  bool take_from_oldest(auto take) noexcept {
    if (!may_have_calls() || !lock_.try_lock()) return false;
    const std::lock_guard held(lock_, std::adopt_lock);
    if (gate_.load(std::memory_order_relaxed) == Gate::open) shut_gate();
    Fork* oldest = nullptr;
    int with_calls = 0;
    for (Fork* fork = newest_.load(std::memory_order_acquire); fork; fork = fork->older) {
      if (!fork->has_calls()) continue;
      oldest = fork;
      ++with_calls;
    }
    if (oldest) take(*oldest);
    const bool has_more = with_calls > 1 || (oldest && oldest->has_calls());
    gate_.store(has_more ? usual_ : Gate::bare, std::memory_order_release);
    return oldest != nullptr;
  }

 private:
  enum class Gate : std::uint8_t {
    open,
    shut,
    /// Shut, and no fork has calls. That spares thieves a fence until the owner links another.
    bare,
  };

  [[gnu::always_inline]] bool is_open() const noexcept {
    // The thief's `fence_all_threads` stands for the hardware fence that belongs here, but only the
    // compiler can be kept from putting this load before the owner's store.
    std::atomic_signal_fence(std::memory_order_seq_cst);
    return gate_.load(std::memory_order_acquire) == Gate::open;
  }

  void shut_gate() noexcept {
    constexpr int looks_for_owner = 32;
    gate_.store(Gate::shut, std::memory_order_relaxed);
    for (int looks = 0; looks < looks_for_owner; ++looks) {
      if (owner_waits_.load(std::memory_order_acquire)) return;
      cpu_relax();
    }
    fence_all_threads();
  }

  SpinLock& lock_as_owner() noexcept {
    owner_waits_.store(true, std::memory_order_release);
    lock_.lock();
    owner_waits_.store(false, std::memory_order_relaxed);
    return lock_;
  }

  [[gnu::noinline, gnu::cold]] void wait_for_thief() noexcept { lock_as_owner().unlock(); }

  [[gnu::noinline, gnu::cold]] bool reopen() noexcept {
    const std::lock_guard held(lock_as_owner(), std::adopt_lock);
    return gate_.exchange(usual_, std::memory_order_relaxed) == Gate::bare;
  }

  Atomic<Fork*> newest_{nullptr};
  const Gate usual_;
  Atomic<Gate> gate_;
  Atomic<bool> owner_waits_{false};
  SpinLock lock_;
};

}  // namespace weft::detail
