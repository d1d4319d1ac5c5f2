#pragma once

// Recycling of equal-sized objects. Each worker has a cache; caches trade whole batches with a
// shared depot, so that objects freed on one worker find their way to another that allocates.

#include <weft/core/detail/locked.hpp>
#include <weft/core/spin_lock.hpp>

#include <algorithm>
#include <cstddef>
#include <utility>
#include <vector>

namespace weft::detail {

struct Link {
  Link* next = nullptr;
};

struct FreeBatch {
  static constexpr std::size_t full = 128;

  void push(Link& item) noexcept {
    item.next = std::exchange(first, &item);
    ++count;
  }
  Link& pop() noexcept {
    --count;
    return *std::exchange(first, first->next);
  }

  void for_each(auto visit) const {
    for (FreeBatch rest = *this; rest.count > 0;) visit(rest.pop());
  }

  Link* first = nullptr;
  std::size_t count = 0;
};

class Depot {
 public:
  /// Empty if there is none.
  FreeBatch take() noexcept {
    const Locked held(lock_);
    return batches_.empty() ? FreeBatch() : pop();
  }

  /// False if it already holds `most` batches.
  bool put(FreeBatch batch, std::size_t most) noexcept {
    const Locked held(lock_);
    if (batches_.size() >= most) return false;
    batches_.push_back(batch);
    return true;
  }

  /// In batches.
  std::size_t size() noexcept {
    const Locked held(lock_);
    return batches_.size();
  }

  /// As many batches as it has held all the time since the last call are unneeded.
  void end_period() noexcept {
    const Locked held(lock_);
    unneeded_ = std::exchange(fewest_, batches_.size());
  }
  void need_none() noexcept {
    const Locked held(lock_);
    unneeded_ = fewest_ = batches_.size();
  }
  /// Empty if there is none.
  FreeBatch take_unneeded() noexcept {
    const Locked held(lock_);
    if (unneeded_ == 0 || fewest_ == 0) return {};
    --unneeded_;
    --fewest_;
    return pop();
  }

  /// Does nothing if it is in use. The analysis does not know `try_lock`.
  void try_for_each(auto visit) WEFT_UNCHECKED_LOCKS {
    const std::unique_lock held(lock_, std::try_to_lock);
    if (!held) return;
    for (const FreeBatch& batch : batches_) batch.for_each(visit);
  }

 private:
  FreeBatch pop() noexcept WEFT_REQUIRES(lock_) {
    const FreeBatch batch = batches_.back();
    batches_.pop_back();
    fewest_ = std::min(fewest_, batches_.size());
    return batch;
  }

  SpinLock lock_;
  std::vector<FreeBatch> batches_ WEFT_GUARDED_BY(lock_);
  std::size_t fewest_ WEFT_GUARDED_BY(lock_) = 0;
  std::size_t unneeded_ WEFT_GUARDED_BY(lock_) = 0;
};

/// Two batches, so that going back and forth across a batch's end does not reach the depot.
class FreeCache {
 public:
  /// `refill` returns a batch that is not empty, or throws.
  Link& take(auto refill) {
    if (current_.count == 0) [[unlikely]] {
      current_ = spare_.count > 0 ? std::exchange(spare_, {}) : refill();
    }
    return current_.pop();
  }

  // Quick paths that call nothing, so that their callers need save no registers.
  bool can_take_quickly() const noexcept { return current_.count > 0; }
  Link& take_quickly() noexcept { return current_.pop(); }
  bool can_give_quickly() const noexcept { return current_.count < FreeBatch::full; }
  void give_quickly(Link& item) noexcept { current_.push(item); }

  void give(Link& item, auto spill) noexcept {
    if (current_.count >= FreeBatch::full) [[unlikely]] {
      if (spare_.count > 0) spill(spare_);
      spare_ = std::exchange(current_, {});
    }
    current_.push(item);
  }

  void for_each(auto visit) const {
    current_.for_each(visit);
    spare_.for_each(visit);
  }

  void clear(auto spill) noexcept {
    if (current_.count > 0) spill(std::exchange(current_, {}));
    if (spare_.count > 0) spill(std::exchange(spare_, {}));
  }

 private:
  FreeBatch current_;
  FreeBatch spare_;
};

}  // namespace weft::detail
