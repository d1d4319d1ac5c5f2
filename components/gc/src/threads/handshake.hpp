#pragma once

// How a collection stops the attached threads: one word, which counts them.
//
// Invariants
// - A thread is `running` (it may touch the heap), `waiting` (it wants to run, and may help the
//   collector meanwhile), or not counted (idle, blocked or detached).
// - While `stopping` is set, `running` only falls. The thread that set it has the heap to itself
//   from the moment `running` is zero until it calls `resume`.
// - `resume` turns every waiting thread into a running one in the same step, so collections back to
//   back starve nobody. Called while some are still running, it gives the stop up. A pause has a
//   number, which would have to go all the way round for a waiting thread to miss its end.
//
// Every change is an acquire-release read-modify-write. So what a thread wrote before `leave`
// reaches the collector through `is_stopped`, and what the collector wrote before `resume` reaches
// a thread through `enter` or `is_over`.

#include <weft/core/detail/atomic.hpp>

#include <atomic>
#include <cstdint>
#include <optional>

namespace weft::gc::detail {

class Handshake {
 public:
  enum class Pause : std::uint32_t {};

  /// Nothing if the caller now runs. Otherwise it runs as soon as the returned pause `is_over`.
  [[nodiscard]] std::optional<Pause> enter() noexcept {
    Word word = word_.load(std::memory_order_relaxed);
    while (!change(word, word + ((word & stopping) != 0 ? one_waiting : one_running))) {
    }
    if ((word & stopping) == 0) return std::nullopt;
    return pause_of(word);
  }

  bool is_over(Pause pause) const noexcept {
    return pause_of(word_.load(std::memory_order_acquire)) != pause;
  }

  /// True if a collection was waiting for the caller alone, and must be told.
  [[nodiscard]] bool leave() noexcept {
    const Word word = word_.fetch_sub(one_running, std::memory_order_acq_rel);
    return (word & (stopping | all_running)) == (stopping | one_running);
  }

  /// True makes the caller the collector; false means that another thread is.
  [[nodiscard]] bool try_stop() noexcept {
    return (word_.fetch_or(stopping, std::memory_order_acq_rel) & stopping) == 0;
  }

  bool is_stopped() const noexcept {
    return (word_.load(std::memory_order_acquire) & all_running) == 0;
  }

  /// True if threads were waiting, and must be told.
  [[nodiscard]] bool resume() noexcept {
    Word word = word_.load(std::memory_order_relaxed);
    while (!change(
        word, (word & ~(stopping | all_waiting)) + one_pause + waiting_in(word) * one_running)) {
    }
    return waiting_in(word) != 0;
  }

 private:
  using Word = std::uint64_t;
  static constexpr Word stopping = 1;
  static constexpr Word one_running = 2;
  static constexpr Word one_waiting = Word{1} << 21;
  static constexpr Word one_pause = Word{1} << 41;
  static constexpr Word all_running = one_waiting - one_running;
  static constexpr Word all_waiting = one_pause - one_waiting;

  static Word waiting_in(Word word) noexcept { return (word & all_waiting) / one_waiting; }
  static Pause pause_of(Word word) noexcept { return static_cast<Pause>(word / one_pause); }

  bool change(Word& word, Word next) noexcept {
    return word_.compare_exchange_weak(word, next, std::memory_order_acq_rel,
                                       std::memory_order_relaxed);
  }

  weft::detail::Atomic<Word> word_{0};
};

}  // namespace weft::gc::detail
