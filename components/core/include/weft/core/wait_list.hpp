#pragma once

// Building blocks for operations. Nothing here locks or allocates.

#include <weft/core/operation.hpp>

namespace weft {

/// An operation's place in a `WaitList`. Derive from it to get from the node to the operation.
class WaitNode {
 public:
  bool is_linked() const noexcept { return previous_ != nullptr; }
  /// The node behind this one, or null.
  WaitNode* next() const noexcept { return next_; }

  Ticket ticket;

 private:
  friend class WaitList;
  friend class WakeList;
  WaitNode* next_ = nullptr;
  WaitNode* previous_ = nullptr;  // the first node's is the last node
};

/// Waiters in order of arrival. The primitive's lock guards it.
class WaitList {
 public:
  WaitList() = default;
  WaitList(const WaitList&) = delete;
  WaitList& operator=(const WaitList&) = delete;

  bool empty() const noexcept { return first_ == nullptr; }
  WaitNode* front() const noexcept { return first_; }

  void push_back(WaitNode& node, Ticket ticket) noexcept {
    node.ticket = ticket;
    node.next_ = nullptr;
    if (empty()) {
      first_ = node.previous_ = &node;
    } else {
      node.previous_ = std::exchange(first_->previous_, &node);
      node.previous_->next_ = &node;
    }
  }

  /// For a waiter that was told to retry, and keeps its place.
  void push_front(WaitNode& node, Ticket ticket) noexcept {
    node.ticket = ticket;
    node.next_ = first_;
    node.previous_ = empty() ? &node : std::exchange(first_->previous_, &node);
    first_ = &node;
  }

  /// Does nothing if a waker has already unlinked the node.
  void remove(WaitNode& node) noexcept {
    if (!node.is_linked()) return;
    (node.next_ ? node.next_ : first_)->previous_ = node.previous_;
    (&node == first_ ? first_ : node.previous_->next_) = node.next_;
    node.previous_ = nullptr;
  }

  /// Unlinks nodes until one can be claimed, and returns it for the caller to wake; else null.
  [[nodiscard]] WaitNode* claim_front(Outcome outcome = Outcome::ready) noexcept {
    while (WaitNode* node = first_) {
      remove(*node);
      if (node->ticket.claim(outcome)) return node;
    }
    return nullptr;
  }

 private:
  WaitNode* first_ = nullptr;
};

/// Claimed nodes, which its destructor wakes in order. Declare it before the lock guard.
class WakeList {
 public:
  WakeList() = default;
  WakeList(const WakeList&) = delete;
  WakeList& operator=(const WakeList&) = delete;

  ~WakeList() {
    while (WaitNode* node = first_) {
      first_ = node->next_;
      node->ticket.wake();
    }
  }

  void add(WaitNode& claimed) noexcept {
    claimed.next_ = nullptr;
    (first_ ? last_->next_ : first_) = &claimed;
    last_ = &claimed;
  }

  /// Empties `list`, and takes every node that can be claimed.
  void claim_all(WaitList& list, Outcome outcome = Outcome::ready) noexcept {
    while (WaitNode* node = list.claim_front(outcome)) add(*node);
  }

 private:
  WaitNode* first_ = nullptr;
  WaitNode* last_ = nullptr;
};

}  // namespace weft
