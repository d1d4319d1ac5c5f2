#pragma once

#include <weft/core/wait.hpp>

#include <chrono>
#include <cstddef>
#include <iterator>
#include <optional>
#include <utility>

namespace weft::detail {

/// The operation's result if it needs no waiting, and otherwise `would_block`.
template <Waitable Op>
ResultOf<Op> try_now(Op&& op) {
  // `to_error` turns `retry` into `would_block`.
  return op.take(op.try_complete() ? Outcome::ready : Outcome::retry);
}

/// Every form of receiving, for a `Self` that has `async_recv()`.
template <class Self>
class Receiving {
 public:
  /// Waits for the next item. Errors: `closed` once the channel is closed and drained;
  /// `cancelled` and `timed_out`, which consume nothing.
  [[nodiscard]] auto recv() const { return weft::wait(self().async_recv()); }
  /// Errors: `would_block`, `closed`. It ignores cancellation.
  [[nodiscard]] auto try_recv() const { return try_now(self().async_recv()); }
  [[nodiscard]] auto recv_until(TimePoint deadline) const {
    return weft::wait_until(self().async_recv(), deadline);
  }
  template <class Rep, class Period>
  [[nodiscard]] auto recv_for(std::chrono::duration<Rep, Period> limit) const {
    return recv_until(deadline_after(limit));
  }

 private:
  friend Self;
  Receiving() = default;

  const Self& self() const noexcept { return static_cast<const Self&>(*this); }
};

/// Receives until the first error.
template <class Receiver, class T>
class ReceiveIterator {
 public:
  using value_type = T;
  using difference_type = std::ptrdiff_t;

  explicit ReceiveIterator(const Receiver& receiver) : receiver_(&receiver) { ++*this; }

  T& operator*() const noexcept { return *item_; }
  T* operator->() const noexcept { return &*item_; }
  ReceiveIterator& operator++() {
    item_.reset();
    if (auto next = receiver_->recv()) item_.emplace(std::move(*next));
    return *this;
  }
  void operator++(int) { ++*this; }
  bool operator==(std::default_sentinel_t /*end*/) const noexcept { return !item_; }

 private:
  const Receiver* receiver_;
  mutable std::optional<T> item_;
};

}  // namespace weft::detail
