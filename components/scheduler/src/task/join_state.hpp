#pragma once

// The word where a task meets its handle. Whichever of "finish" and "detach" comes second frees the
// task. Finishing is a release, which pairs with the handle's acquire and publishes the result.

#include <weft/core/detail/atomic.hpp>

#include <cstdint>
#include <optional>

namespace weft::detail {

/// `Joiner` is a small value that says whom to wake.
template <class Joiner>
class JoinState {
 public:
  struct Ending {
    bool detached = false;
    std::optional<Joiner> joiner{};
  };

  void reset(bool is_detached) noexcept {
    word_.store(is_detached ? detached : held, std::memory_order_relaxed);
  }

  /// True also for a scope's child, which has no handle.
  bool is_detached() const noexcept { return word_.load(std::memory_order_relaxed) == detached; }
  bool has_finished() const noexcept { return word_.load(std::memory_order_acquire) == finished; }

  /// Unless the task is detached, its record may be reused as soon as this returns.
  Ending finish() noexcept {
    std::uintptr_t word = word_.load(std::memory_order_acquire);
    while (word != detached && !change(word, word == held ? finished : copying)) {
    }
    if (word == held || word == detached) return {.detached = word == detached};
    const Joiner joiner = *reinterpret_cast<const Joiner*>(word);
    word_.store(finished, std::memory_order_release);
    return {.joiner = joiner};
  }

  /// False if the task has finished.
  [[nodiscard]] bool detach() noexcept { return leave(detached); }
  [[nodiscard]] bool enlist(const Joiner& joiner) noexcept {
    return leave(reinterpret_cast<std::uintptr_t>(&joiner));
  }

  /// Afterwards `joiner` is not read, though a copy may still be used.
  void withdraw(const Joiner& joiner) noexcept {
    auto word = reinterpret_cast<std::uintptr_t>(&joiner);
    if (change(word, held)) return;
    while (word_.load(std::memory_order_acquire) == copying) cpu_relax();
  }

 private:
  // Any other value is the address of a `Joiner`.
  static constexpr std::uintptr_t held = 0;
  static constexpr std::uintptr_t detached = 1;
  static constexpr std::uintptr_t copying = 2;
  static constexpr std::uintptr_t finished = 3;

  bool leave(std::uintptr_t mark) noexcept {
    std::uintptr_t word = held;
    // Any other joiner is an earlier arm of the same select, which will do the waking.
    return change(word, mark) || word != finished;
  }

  bool change(std::uintptr_t& word, std::uintptr_t next) noexcept {
    return word_.compare_exchange_strong(word, next, std::memory_order_acq_rel,
                                         std::memory_order_acquire);
  }

  Atomic<std::uintptr_t> word_{held};
};

}  // namespace weft::detail
