#pragma once

// A spin lock that a thread which takes it many times in a row comes to own. That thread then needs
// no atomic read-modify-write, which is most of the cost of a send or a receive. Tasks that talk to
// each other tend to share a worker, so this is the usual state of a busy channel.
//
// Invariants
// - `owner_` changes only under the spin lock, and a thread sets it only to its own token.
// - The owner marks its token, then reads `owner_`. A visitor clears `owner_`, makes every thread
//   fence, then reads the token. So the owner falls back to the spin lock, or the visitor waits.
// - Clearing the mark is a release, which pairs with the visitor's acquire.
// - The mark is in the token, not the lock: a former owner that is slow to notice must not clear
//   the mark of the next one.

#include <weft/core/detail/remote_fence.hpp>
#include <weft/core/detail/thread_state.hpp>
#include <weft/core/spin_lock.hpp>

#include <cstdint>

namespace weft::detail {

/// How many turns in a row earn a bias; enough to pay for ending it. 0 while there can be none.
std::uint32_t turns_that_earn_bias() noexcept;

class BiasedLock {
 public:
  explicit BiasedLock(std::uint32_t bias_after) noexcept : bias_after_(bias_after) {}

  [[gnu::always_inline]] void lock() noexcept {
    BiasToken* const own = this_thread().bias_token;
    if (own && owner_.load(std::memory_order_relaxed) == own && enter(*own)) return;
    spin_lock_.lock();
    if (own != last_) {
      change_hands(own);
    } else if (++turns_ == bias_after_ && bias_after_ != 0) {
      owner_.store(own, std::memory_order_relaxed);
    }
    held_by_ = nullptr;
  }

  /// As with `SpinLock`, the next holder may destroy the lock at once.
  [[gnu::always_inline]] void unlock() noexcept {
    if (BiasToken* token = held_by_) {
      token->inside.store(nullptr, std::memory_order_release);
    } else {
      spin_lock_.unlock();
    }
  }

  bool is_biased() const noexcept { return owner_.load(std::memory_order_relaxed) != nullptr; }

 private:
  [[gnu::always_inline]] bool enter(BiasToken& own) noexcept {
    // An item's move constructor may use another channel, and a token holds one mark.
    if (own.inside.load(std::memory_order_acquire)) return false;
    own.inside.store(this, std::memory_order_release);
    std::atomic_signal_fence(std::memory_order_seq_cst);
    if (owner_.load(std::memory_order_relaxed) != &own) [[unlikely]] {
      own.inside.store(nullptr, std::memory_order_release);
      return false;
    }
    held_by_ = &own;
    return true;
  }

  [[gnu::noinline]] void change_hands(BiasToken* own) noexcept {
    if (const BiasToken* owner = owner_.load(std::memory_order_relaxed)) {
      owner_.store(nullptr, std::memory_order_relaxed);
      fence_all_threads();
      await_departure(*owner);
    }
    last_ = own;
    turns_ = 0;
  }

  void await_departure(const BiasToken& owner) const noexcept;

  Atomic<BiasToken*> owner_{nullptr};
  BiasToken* held_by_ = nullptr;  // the holder's: its token if it came in by the bias
  // Under the spin lock. An owner is always `last_`.
  BiasToken* last_ = nullptr;
  std::uint32_t turns_ = 0;
  const std::uint32_t bias_after_;
  SpinLock spin_lock_;
};

}  // namespace weft::detail
