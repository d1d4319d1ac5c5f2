#pragma once

#include <weft/channels/detail/wait_queue.hpp>
#include <weft/core/wait.hpp>

#include <concepts>
#include <functional>

namespace weft {

/// Runs a function once, while other callers wait for it. The function may itself wait. If it
/// throws, the exception reaches its caller, and the next caller has a go. A call from inside the
/// function throws `std::system_error` with `resource_deadlock_would_occur`. Thread-safe.
class Once {
  class Entry;

 public:
  template <class Function>
  class Call;

  Once() = default;
  explicit Once(std::string_view name) : queue_(name) {}

  /// Returns once a function has run to its end. Ignores cancellation and deadlines while it waits
  /// for another caller; `function` is subject to them.
  template <std::invocable Function>
  void call(Function&& function) {
    if (is_done()) return detail::give_way_if_due();
    if (wait_to_run()) run(function);
  }

  /// Gives `Result<void>`. Errors: `cancelled`, `timed_out`. In a select, `function` runs only if
  /// this arm wins.
  template <std::invocable Function>
  Call<Function> async_call(Function function) {
    return Call<Function>(*this, std::move(function));
  }

  bool is_done() const noexcept { return done_.load(std::memory_order_acquire); }

 private:
  friend detail::QueuedWait<Once>;

  /// True if the caller is to run its function.
  bool wait_to_run();
  void end_run(bool succeeded) noexcept;

  void run(auto& function) {
    struct Ending {
      ~Ending() { once.end_run(succeeded); }
      Once& once;
      bool succeeded = false;
    } ending{*this};
    std::invoke(function);
    ending.succeeded = true;
  }

  detail::WaitQueue queue_;
  TaskId runner_ = 0;
  detail::Atomic<bool> done_{false};
};

/// Ready when the work is done, or it is the caller's to do.
class Once::Entry : public detail::QueuedWait<Once> {
 public:
  bool try_complete() final;
  bool enlist(Ticket given) noexcept final;
  WaitTarget describe() const final;

 protected:
  explicit Entry(Once& once) noexcept : QueuedWait(once) {}
  Entry(const Entry&) = default;
  ~Entry() = default;
};

template <class Function>
class [[nodiscard]] Once::Call final : public Entry {
 public:
  Result<void> take(Outcome outcome) {
    if (outcome == Outcome::ready && !primitive().is_done()) primitive().run(function_);
    return to_result(outcome);
  }

 private:
  friend Once;
  Call(Once& once, Function function) : Entry(once), function_(std::move(function)) {}

  Function function_;
};

}  // namespace weft
