#pragma once

// Waiting for a `std::stop_token`. It is left out where the standard library has none.

#include <weft/core/wait.hpp>

#include <version>

#if defined(__cpp_lib_jthread)

#include <optional>
#include <stop_token>

namespace weft {

/// Gives `Result<void>` once a stop has been requested. It may be waited for again.
class [[nodiscard]] StopWait final : public Operation {
 public:
  explicit StopWait(std::stop_token token) noexcept : token_(std::move(token)) {}
  StopWait(StopWait&& other) noexcept : token_(std::move(other.token_)) {}

  bool try_complete() override { return token_.stop_requested(); }
  // A request that has come since the try runs the callback right here, which claims the wait.
  bool enlist(Ticket ticket) noexcept override {
    callback_.emplace(token_, Wake{ticket});
    return true;
  }
  void withdraw() noexcept override { callback_.reset(); }
  WaitTarget describe() const override {
    return {.object = this, .name = "stop token", .wake_rule = WakeRule::by_reference};
  }
  Result<void> take(Outcome outcome) noexcept {
    callback_.reset();
    return to_result(outcome);
  }

 private:
  struct Wake {
    void operator()() noexcept {
      if (ticket.claim()) ticket.wake();
    }
    Ticket ticket;
  };

  std::stop_token token_;
  std::optional<std::stop_callback<Wake>> callback_;
};

/// `wait_for_stop` as an operation.
inline StopWait async_wait_for_stop(std::stop_token token) noexcept {
  return StopWait(std::move(token));
}

/// Waits until a stop is requested, which for a token without a source is never. Errors:
/// `cancelled`, `timed_out`.
inline Result<void> wait_for_stop(std::stop_token token) {
  return weft::wait(StopWait(std::move(token)));
}

}  // namespace weft

#endif
