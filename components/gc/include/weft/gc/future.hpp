#pragma once

#include <weft/core/result.hpp>
#include <weft/core/wait.hpp>
#include <weft/gc/detail/future_core.hpp>
#include <weft/gc/heap.hpp>

#include <system_error>
#include <tuple>
#include <type_traits>
#include <utility>
#include <variant>

namespace weft::gc {

/// A result to come, as a collected object: `heap.make<Future<Ptr<T>>>(heap)`. Its value, error and
/// callbacks are traced if they are `Traceable`, so they may refer back to it. While it is pending
/// it stays alive with no root, so settle or cancel every future.
///
/// Every call is thread-safe. Only adding a callback needs an attached thread.
template <class Value, class Error = std::error_code>
class Future final : public detail::FutureCore {
  static_assert(std::is_nothrow_move_constructible_v<Value> &&
                    std::is_nothrow_move_constructible_v<Error>,
                "weft: a future's value and error must move without throwing");

 public:
  /// The operation behind `wait`. It is a root of the future.
  class [[nodiscard]] Wait final : public detail::FutureWaiting {
   public:
    Result<Value> take(Outcome outcome) {
      if (const std::error_code code = error(outcome)) return std::unexpected(code);
      return static_cast<Future&>(future()).value();
    }

   private:
    friend Future;
    explicit Wait(Future& awaited) : FutureWaiting(awaited) {}
  };

  explicit Future(Heap& owner) : FutureCore(owner) {}

  /// The first of these three settles the future, wakes its waiters, runs its callbacks in order,
  /// and returns true. Later calls return false. A plain thread is attached for the callbacks,
  /// so if there are any the heap must outlive the call.
  bool complete(Value value) { return settle(FutureState::completed, &store<1, Value>, &value); }
  bool fail(Error error) { return settle(FutureState::failed, &store<2, Error>, &error); }
  bool cancel() { return settle(FutureState::cancelled, nullptr, nullptr); }

  using FutureCore::state;

  /// Each throws `std::logic_error`, naming the state, unless the future has what is asked for.
  const Value& value() const {
    require(FutureState::completed);
    return std::get<1>(result_);
  }
  const Error& error() const {
    require(FutureState::failed);
    return std::get<2>(result_);
  }

  /// A copy of the value, whose objects the future keeps alive. Errors: `failed`, see `error()`;
  /// `cancelled`, if the future or the waiting task is; `timed_out`.
  Result<Value> wait() { return weft::wait(async_wait()); }
  Wait async_wait() { return Wait(*this); }

  /// Calls `callback(value, captures...)` when the future completes, or now if it has. Pass
  /// collected objects as `captures`, which are traced, with a `Root` kept as a `Ptr`; a lambda's
  /// own captures are not. A callback may allocate and wait. It runs behind a `Shield`, since a
  /// cancelled task often settles a future as its last act. Its exception is reported on standard
  /// error.
  ///
  /// Adding one allocates, as `Heap::make` does.
  template <class Callback, class... Captures>
  void on_complete(Callback callback, Captures... captures) {
    listen<FutureState::completed>(callback, captures...);
  }
  /// The same for `callback(error, captures...)`.
  template <class Callback, class... Captures>
  void on_failure(Callback callback, Captures... captures) {
    listen<FutureState::failed>(callback, captures...);
  }
  /// The same for `callback(captures...)`.
  template <class Callback, class... Captures>
  void on_cancel(Callback callback, Captures... captures) {
    listen<FutureState::cancelled>(callback, captures...);
  }

  void trace(Tracer& visit) {
    trace_callbacks(visit);
    visit.if_traceable(result_);
  }

 private:
  template <FutureState When, class Callback, class... Captures>
  struct Listener : detail::FutureCallback {
    Listener(Callback&& function, Captures... values)
        : FutureCallback{When, &call},
          callback(std::move(function)),
          captures(std::move(values)...) {}

    static void call(FutureCallback& base, FutureCore& core) {
      auto& self = static_cast<Listener&>(base);
      const auto pass = [&](Captures&... values) {
        if constexpr (When == FutureState::completed) {
          self.callback(static_cast<Future&>(core).value(), values...);
        } else if constexpr (When == FutureState::failed) {
          self.callback(static_cast<Future&>(core).error(), values...);
        } else {
          self.callback(values...);
        }
      };
      std::apply(pass, self.captures);
    }

    void trace(Tracer& visit) {
      visit(next);
      visit.if_traceable(callback);
      visit.if_traceable(captures);
    }

    Callback callback;
    std::tuple<Captures...> captures;
  };

  template <std::size_t Index, class T>
  static void store(FutureCore& future, void* result) noexcept {
    auto& stored = static_cast<Future&>(future).result_;
    stored.template emplace<Index>(std::move(*static_cast<T*>(result)));
  }

  template <FutureState When, class Callback, class... Captures>
  void listen(Callback& callback, Captures&... captures) {
    using Node = Listener<When, Callback, typename detail::Captured<Captures>::Type...>;
    const Root<Future> self(this);
    add_callback(*heap().template make<Node>(std::move(callback), std::move(captures)...));
  }

  std::variant<std::monostate, Value, Error> result_;
};

}  // namespace weft::gc
