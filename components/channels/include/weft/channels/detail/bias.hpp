#pragma once

// A thread that takes a lock many times in a row comes to own it, and then needs no atomic
// read-modify-write, which is most of the cost of a lock, a send or a receive. Tasks that talk to
// each other tend to share a worker, so this is the usual state of a busy channel or mutex.
//
// Invariants
// - `grant` and `end` are called under one spin lock, and a thread grants only to itself.
// - The owner marks its token, then reads `owner_`. A contender clears `owner_`, makes every thread
//   fence, then reads the token. So the owner's `enter` fails, or the contender waits.
// - Clearing the mark is a release, which pairs with the contender's acquire.
// - The mark is in the token, not the lock: a former owner that is slow to notice must not clear
//   the mark of the next one, and the next holder may destroy the lock at once.

#include <weft/core/detail/remote_fence.hpp>

#include <atomic>
#include <cstdint>

namespace weft::detail {

/// `own` is the calling thread's token, or null if it has none.
class Bias {
 public:
  /// True if the caller is the owner. Nobody can then end the bias until it has called `leave`.
  [[gnu::always_inline]] bool enter(BiasToken* own) const noexcept {
    if (owner_.load(std::memory_order_relaxed) != own || !own) return false;
    // An item's move constructor may use another channel, and a token holds one mark.
    if (own->inside.load(std::memory_order_acquire)) return false;
    own->inside.store(this, std::memory_order_release);
    // Keeps the compiler from reading `owner_` before the mark is stored, or reusing the read
    // above: the owner and a contender could then miss each other. The processor may still reorder
    // the two, but this pairs with `fence_all_threads` in `end`, which acts here as a full fence.
    std::atomic_signal_fence(std::memory_order_seq_cst);
    if (owner_.load(std::memory_order_relaxed) != own) [[unlikely]] {
      leave(*own);
      return false;
    }
    return true;
  }

  [[gnu::always_inline]] static void leave(BiasToken& own) noexcept {
    own.inside.store(nullptr, std::memory_order_release);
  }

  /// For the holder of the lock: its thread's streak, not counting this acquisition.
  std::uint32_t count_acquisition(const BiasToken* own) noexcept {
    streak_ = own == last_ ? streak_ + 1 : 0;
    last_ = own;
    return streak_;
  }

  /// For the holder of the lock.
  void grant(BiasToken* own) noexcept {
    streak_ = 0;
    owner_.store(own, std::memory_order_relaxed);
  }

  /// Afterwards there is no owner, and no other thread is between `enter` and `leave`.
  [[gnu::noinline]] void end(const BiasToken* own) noexcept {
    const BiasToken* owner = owner_.load(std::memory_order_relaxed);
    owner_.store(nullptr, std::memory_order_relaxed);
    if (!owner || owner == own) return;
    fence_all_threads();
    while (owner->inside.load(std::memory_order_acquire) == this) back_off_from_bias_owner();
  }

  const BiasToken* owner() const noexcept { return owner_.load(std::memory_order_relaxed); }

 private:
  Atomic<BiasToken*> owner_{nullptr};
  const BiasToken* last_ = nullptr;
  std::uint32_t streak_ = 0;
};

}  // namespace weft::detail
