#pragma once

#include <weft/core/detail/locked.hpp>
#include <weft/core/spin_lock.hpp>

#include <algorithm>
#include <span>

#include "memory/free_list.hpp"

namespace weft::detail {

/// First in, first out, for any thread. It links the items themselves, so it never refuses.
template <class Item>
class SharedQueue {
 public:
  std::size_t size() const noexcept { return size_.load(std::memory_order_relaxed); }
  bool empty() const noexcept { return size() == 0; }

  void push(Item& item) noexcept {
    Item* const one = &item;
    push_all({&one, 1});
  }

  void push_all(std::span<Item* const> items) noexcept {
    if (items.empty()) return;
    for (std::size_t index = 1; index < items.size(); ++index)
      items[index - 1]->next = items[index];
    const Locked held(lock_);
    (empty() ? first_ : last_->next) = items.front();
    last_ = items.back();
    size_.store(size() + items.size(), std::memory_order_relaxed);
  }

  Item* pop() noexcept {
    return pop_if([](const Item& /*first*/) { return true; });
  }

  /// The first item, if `wanted` says so.
  Item* pop_if(auto wanted) noexcept {
    if (empty()) return nullptr;
    const Locked held(lock_);
    if (empty() || !wanted(static_cast<const Item&>(*first_))) return nullptr;
    size_.store(size() - 1, std::memory_order_relaxed);
    return static_cast<Item*>(std::exchange(first_, first_->next));
  }

  /// The oldest item that is `wanted`, wherever it stands.
  Item* extract(auto wanted) noexcept {
    const Locked held(lock_);
    Link* before = nullptr;
    Link* item = first_;
    for (std::size_t left = size(); left > 0; --left, before = std::exchange(item, item->next)) {
      if (!wanted(static_cast<const Item&>(*item))) continue;
      (before ? before->next : first_) = item->next;
      if (item == last_) last_ = before;
      size_.store(size() - 1, std::memory_order_relaxed);
      return static_cast<Item*>(item);
    }
    return nullptr;
  }

  void for_each(auto visit) const noexcept {
    const Locked held(lock_);
    const Link* item = first_;
    for (std::size_t left = size(); left > 0; --left, item = item->next) {
      visit(static_cast<const Item&>(*item));
    }
  }

  std::size_t pop_into(std::span<Item*> out) noexcept {
    if (empty()) return 0;
    const Locked held(lock_);
    const std::size_t count = std::min(out.size(), size());
    for (Item*& item : out.first(count)) {
      item = static_cast<Item*>(std::exchange(first_, first_->next));
    }
    size_.store(size() - count, std::memory_order_relaxed);
    return count;
  }

 private:
  Atomic<std::size_t> size_{0};  // written under the lock
  Link* first_ WEFT_GUARDED_BY(lock_) = nullptr;
  Link* last_ WEFT_GUARDED_BY(lock_) = nullptr;
  mutable SpinLock lock_;
};

}  // namespace weft::detail
