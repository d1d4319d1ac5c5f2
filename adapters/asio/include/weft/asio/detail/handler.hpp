#pragma once

// Asio's side of a `Pending`. Everything that touches the target runs on the target's executor, as
// does the handler. So a cancellation that finds the operation unfinished finds the target alive.

#include <weft/asio/detail/progress.hpp>
#include <weft/asio/errors.hpp>

#include <utility>  // Boost 1.74 uses it without including it.

#include <boost/asio/any_io_executor.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/steady_timer.hpp>
#include <functional>
#include <memory>
#include <optional>
#include <tuple>

namespace weft::asio::detail {

struct Target {
  boost::asio::any_io_executor executor;
  std::function<void()> cancel;
};

template <class Object>
void cancel_lowest(Object& object) {
  if constexpr (requires(boost::system::error_code ignored) { object.cancel(ignored); }) {
    boost::system::error_code ignored;  // as from a socket that is closed
    (void)object.cancel(ignored);
  } else if constexpr (requires { object.cancel(); }) {
    object.cancel();
  } else {
    static_assert(
        requires { object.next_layer(); },
        "the target has no cancel() and no next_layer(); give the token an executor and a "
        "function that cancels");
    asio::detail::cancel_lowest(object.next_layer());
  }
}

template <class Object>
Target target_of(Object& object) {
  return {object.get_executor(), [&object] { asio::detail::cancel_lowest(object); }};
}

/// Calls `cancel` until the operation has ended. A step that is under way needs only a moment.
inline void keep_cancelling(std::shared_ptr<Progress> progress, Target target) {
  if (progress->has_ended()) return;
  if (target.cancel) target.cancel();
  auto pause = std::make_shared<boost::asio::steady_timer>(target.executor);
  pause->expires_after(std::chrono::milliseconds(1));
  pause->async_wait([pause, progress = std::move(progress),
                     target = std::move(target)](const boost::system::error_code& /*error*/) {
    keep_cancelling(progress, target);
  });
}

template <class... Args>
class Call : public Progress, public std::enable_shared_from_this<Call<Args...>> {
 public:
  explicit Call(Target given) : target(std::move(given)) {}

  const Target target;
  std::optional<std::tuple<Args...>> arguments;

 private:
  void post_cancel() final {
    boost::asio::post(target.executor,
                      [call = this->shared_from_this()] { keep_cancelling(call, call->target); });
  }
};

/// Ends the wait when the last copy is destroyed, if no call has done so before.
template <class... Args>
class Handler {
 public:
  using executor_type = boost::asio::any_io_executor;

  explicit Handler(const std::shared_ptr<Call<Args...>>& call)
      : call_(call.get(), [call](Call<Args...>* /*same*/) { call->end(); }) {}

  executor_type get_executor() const noexcept { return call_->target.executor; }

  void operator()(Args... arguments) {
    call_->arguments.emplace(std::move(arguments)...);
    call_->end();
  }

 private:
  std::shared_ptr<Call<Args...>> call_;
};

template <class Start, class... Args>
class CallOf final : public Call<Args...> {
 public:
  CallOf(Target given, Start start) : Call<Args...>(std::move(given)), start_(std::move(start)) {}

 private:
  void post_start() override {
    // The handler's copy here keeps the wait from ending before an exception is stored.
    boost::asio::post(this->target.executor,
                      [this, handler = Handler<Args...>(this->shared_from_this())] {
                        try {
                          start_(handler);
                        } catch (...) {
                          this->thrown_ = std::current_exception();
                        }
                      });
  }

  Start start_;
};

template <class... Args, class Initiation, class... Given>
std::shared_ptr<Call<Args...>> make_call(Target target, Initiation&& initiation, Given&&... given) {
  auto start = [initiation = std::forward<Initiation>(initiation),
                kept = std::tuple<std::decay_t<Given>...>(std::forward<Given>(given)...)](
                   Handler<Args...> handler) mutable {
    std::apply(
        [&](auto&... each) { std::move(initiation)(std::move(handler), std::move(each)...); },
        kept);
  };
  return std::make_shared<CallOf<decltype(start), Args...>>(std::move(target), std::move(start));
}

/// The values among a handler's arguments, of which the first `Skipped` are not.
template <std::size_t Skipped, class... Values>
struct Packed {
  static auto pack(Values&... values) {
    if constexpr (sizeof...(Values) > 1) {
      return std::tuple<Values...>(std::move(values)...);
    } else {
      return (std::move(values), ...);
    }
  }
  using Value = decltype(pack(std::declval<Values&>()...));

  static Result<Value> value_of([[maybe_unused]] auto& arguments) {
    if constexpr (sizeof...(Values) == 0) {
      return {};
    } else {
      return [&]<std::size_t... Index>(std::index_sequence<Index...>) {
        return pack(std::get<Skipped + Index>(arguments)...);
      }(std::index_sequence_for<Values...>());
    }
  }
};

template <class... Args>
struct Unpacked : Packed<0, Args...> {
  static boost::system::error_code error_of(const auto& /*arguments*/) noexcept { return {}; }
};

template <class... Values>
struct Unpacked<boost::system::error_code, Values...> : Packed<1, Values...> {
  static boost::system::error_code error_of(const auto& arguments) noexcept {
    return std::get<0>(arguments);
  }
};

template <class... Values>
struct Unpacked<std::exception_ptr, Values...> : Packed<1, Values...> {
  static boost::system::error_code error_of(const auto& arguments) {
    if (const std::exception_ptr& thrown = std::get<0>(arguments)) std::rethrow_exception(thrown);
    return {};
  }
};

}  // namespace weft::asio::detail
