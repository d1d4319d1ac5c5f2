#pragma once

// What is left to do after a pause: running destructors, and giving memory back. Allocations do it
// in portions, so that none of them takes long. Thread-safe.

#include <atomic>
#include <cstddef>

#include "statistics.hpp"
#include "sweep/finalizers.hpp"
#include "threads/threads.hpp"

namespace weft::gc::detail {

class Cleanup {
 public:
  Cleanup(Threads& threads, Finalizers& finalizers, Statistics& statistics) noexcept
      : threads_(threads),
        storage_(threads.storage),
        finalizers_(finalizers),
        statistics_(statistics) {}

  // During a pause.
  /// Free memory beyond `bytes` is to go back to the system.
  void keep_spare(std::size_t bytes) noexcept;
  /// Every allocation is to do a portion, and not only each that needs more memory.
  void hurry() noexcept;

  /// About half a millisecond of it, if there is any, which counts as a delay.
  void run_portion() noexcept;
  /// All that no other thread has taken on.
  void run_all() noexcept;
  void run_without_destructors() noexcept;

 private:
  void trim(TimeSlice& slice) noexcept;

  Threads& threads_;
  Storage& storage_;
  Finalizers& finalizers_;
  Statistics& statistics_;
  std::atomic<std::size_t> spare_{static_cast<std::size_t>(-1)};
  std::atomic<bool> may_have_too_much_{false};
};

}  // namespace weft::gc::detail
