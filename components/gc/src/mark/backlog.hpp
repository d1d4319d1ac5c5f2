#pragma once

#include <weft/core/spin_lock.hpp>

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <mutex>
#include <optional>
#include <vector>

#include "platform/locked.hpp"

namespace weft::gc::detail {

/// Marking work that comes in ranges, which any marker may take a slice of. Thread-safe. It holds
/// at most a few entries for each chunk and large object.
class Backlog {
 public:
  enum class Kind : std::uint8_t {
    root_blocks,
    touched_root_blocks,
    root_sources,
    written_chunks,
    unbarriered_chunks,
    grey_chunk,
    ready_ephemerons,
    // The subject of these is a large object.
    large_object,
    unbarriered_large,
    cards,
    large_key,
  };

  struct Range {
    Kind kind;
    std::size_t begin;
    std::size_t end;
    std::size_t slice = 1;
    void* subject = nullptr;
  };

  void add(const Range& range) noexcept {
    if (range.begin == range.end) return;
    const Locked held(lock_);
    ranges_.push_back(range);
    is_empty_.store(false, std::memory_order_relaxed);
  }

  std::optional<Range> take_slice() noexcept {
    if (looks_empty()) return std::nullopt;
    const Locked held(lock_);
    if (ranges_.empty()) return std::nullopt;
    Range taken = ranges_.back();
    taken.end = std::min(taken.end, taken.begin + taken.slice);
    ranges_.back().begin = taken.end;
    if (taken.end == ranges_.back().end) ranges_.pop_back();
    is_empty_.store(ranges_.empty(), std::memory_order_relaxed);
    return taken;
  }

  /// While no marker runs.
  WEFT_UNCHECKED_LOCKS std::optional<Range> take_whole() noexcept {
    if (!ranges_.empty()) ranges_.back().slice = ranges_.back().end;
    return take_slice();
  }

  /// It may miss what others have added, but not what the caller has.
  bool looks_empty() const noexcept { return is_empty_.load(std::memory_order_relaxed); }

 private:
  SpinLock lock_;
  std::atomic<bool> is_empty_{true};
  std::vector<Range> ranges_ WEFT_GUARDED_BY(lock_);
};

}  // namespace weft::gc::detail
