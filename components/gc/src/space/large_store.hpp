#pragma once

// A heap's blocks from malloc. Thread-safe, for callers that keep a pause from beginning.
//
// A dead object's block is *retired*: kept, and left in the address map, for a new object of about
// its size. When there is none that fits, some are freed first, so that malloc can hand the same
// pages out again. What no new object will need is purged, since malloc would keep the pages.

#include <weft/gc/detail/allocation.hpp>

#include <atomic>
#include <cstddef>
#include <map>
#include <mutex>

#include "platform/locked.hpp"
#include "space/large_object.hpp"

namespace weft::gc::detail {

class LargeStore {
 public:
  explicit LargeStore(Storage& owner) noexcept : owner_(owner) {}
  LargeStore(const LargeStore&) = delete;
  LargeStore& operator=(const LargeStore&) = delete;
  ~LargeStore() { trim(static_cast<std::size_t>(-1)); }

  /// In a block of at most `most` bytes. Null if the system has no memory.
  LargeObject* create(const TypeInfo& type, std::size_t bytes, std::size_t most,
                      Fill fill) noexcept;
  /// Takes back an object that needs no more destroying.
  void retire(LargeObject& large) noexcept;

  /// A whole cycle has had no use for the blocks that are retired now.
  void note_surplus() noexcept;
  /// Frees a block if there is a surplus, or more than `kept` bytes. False if there is neither.
  bool trim_some(std::size_t kept) noexcept;
  /// Frees every retired block, and purges all but `kept` bytes of them.
  void trim(std::size_t kept) noexcept;
  /// After much has been purged. It may take long, and any thread may call it at any time.
  void trim_malloc_if_worthwhile() noexcept;

  std::size_t committed_bytes() const noexcept {
    return committed_.load(std::memory_order_relaxed);
  }

 private:
  using Retired = std::map<std::size_t, LargeList>;  // by size; none is empty

  LargeObject* pop(Retired::iterator same_size) noexcept WEFT_REQUIRES(mutex_);
  LargeObject* take_retired(std::size_t least, std::size_t most) noexcept;
  /// Returns the block's size, or zero if there is none.
  std::size_t free_one(std::size_t kept) noexcept;

  Storage& owner_;
  std::atomic<std::size_t> committed_{0};
  std::atomic<std::size_t> purged_{0};
  std::mutex mutex_;
  Retired retired_ WEFT_GUARDED_BY(mutex_);
  std::size_t last_freed_size_ WEFT_GUARDED_BY(mutex_) = 0;
  std::size_t retired_bytes_ WEFT_GUARDED_BY(mutex_) = 0;
  std::size_t surplus_bytes_ WEFT_GUARDED_BY(mutex_) = 0;
};

}  // namespace weft::gc::detail
