#pragma once

// A heap's blocks from malloc. Thread-safe.
//
// Dead blocks are freed one by one as new ones are made, so that malloc can hand the same pages out
// again. Freed all at once they merge into a range that jemalloc will not split for a small
// request, and every new object then faults in fresh pages.

#include <atomic>
#include <cstddef>
#include <mutex>

#include "large_object.hpp"

namespace weft::gc::detail {

class LargeStore {
 public:
  explicit LargeStore(Collector& owner) noexcept : owner_(owner) {}

  /// With a zeroed object. Null if the system has no memory.
  LargeObject* create(const TypeInfo& type, std::size_t bytes) noexcept;
  /// Takes back an object that needs no more destroying.
  void retire(LargeObject& large) noexcept;
  /// Frees retired blocks: at least `bytes` of them, or all.
  void trim(std::size_t bytes = static_cast<std::size_t>(-1)) noexcept;

  std::size_t committed_bytes() const noexcept {
    return committed_.load(std::memory_order_relaxed);
  }

 private:
  Collector& owner_;
  std::atomic<std::size_t> committed_{0};
  std::mutex mutex_;
  LargeList retired_;
};

}  // namespace weft::gc::detail
