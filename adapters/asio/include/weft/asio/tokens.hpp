#pragma once

// Completion tokens, with which a task or a thread waits for any Asio operation.
//
// A token names the operation's target: a socket, timer or resolver, or a stream over one. The
// operation is started and cancelled on the target's executor, which must run one handler at a
// time: an `io_context` with one thread, or a strand. It has to keep running during the wait.
//
// To cancel, the token calls `cancel()` on the target or its lowest layer, which ends that object's
// other operations too. It repeats that until the handler has run, since a composed operation may
// have been between two steps.

#include <weft/asio/detail/handler.hpp>
#include <weft/core/wait.hpp>

#include <boost/asio/async_result.hpp>

namespace weft::asio {

/// An Asio operation as one of weft's, for `co_await` and `select`. It starts when it is first
/// waited for. `Args` are those of its handler.
///
/// It gives a `Result` of what follows the error code: nothing, one value, or a tuple. Errors:
/// Asio's, after `to_std`; `Errc::cancelled` and `Errc::timed_out`; `Errc::closed` if the handler
/// is destroyed uncalled. An `std::exception_ptr` in place of the code is rethrown.
///
/// An interrupted wait cancels it and waits for the handler, so buffers are safe, and a success
/// that came first is kept. In a select that it does not win it goes on: keep it in a variable and
/// wait again, or its result is lost. Destroying it cancels and waits likewise. For one waiter at a
/// time.
template <class... Args>
class [[nodiscard]] Pending final : public Operation {
  using Unpacked = asio::detail::Unpacked<Args...>;

 public:
  using value_type = typename Unpacked::Value;

  explicit Pending(std::shared_ptr<asio::detail::Call<Args...>> call) noexcept
      : call_(std::move(call)), wait_(call_->async_wait()) {}
  Pending(Pending&&) = default;
  ~Pending() {
    if (call_) call_->cancel_and_wait();
  }

  bool try_complete() override {
    call_->start_once();
    return wait_.try_complete();
  }
  bool enlist(Ticket ticket) noexcept override { return wait_.enlist(ticket); }
  void withdraw() noexcept override { wait_.withdraw(); }
  WaitTarget describe() const override { return {WaitKind::io, call_.get(), "Asio operation"}; }

  /// Throws what starting the operation threw, and `std::logic_error` once the result is taken.
  Result<value_type> take(Outcome outcome) {
    if (outcome != Outcome::ready && !call_->has_started()) return decline(outcome);
    call_->cancel_and_wait();
    call_->note_taken();
    if (!call_->arguments) return std::unexpected(Errc::closed);
    const boost::system::error_code error = Unpacked::error_of(*call_->arguments);
    if (!error) return Unpacked::value_of(*call_->arguments);
    if (outcome != Outcome::ready && error == boost::asio::error::operation_aborted) {
      return decline(outcome);
    }
    return std::unexpected(to_std(error));
  }

  static Result<value_type> decline(Outcome outcome) { return std::unexpected(to_error(outcome)); }

  /// All that the handler got, or null before that. After an error this tells how many bytes a
  /// composed read or write had moved.
  const std::tuple<Args...>* arguments() const noexcept {
    return call_->has_ended() && call_->arguments ? &*call_->arguments : nullptr;
  }

 private:
  std::shared_ptr<asio::detail::Call<Args...>> call_;
  Event::Wait wait_;
};

/// With this token a call waits, and gives the result of `Pending`.
struct UseWait {
  asio::detail::Target target;
};

/// With this token a call gives a `Pending`, and does nothing yet.
struct UseOperation {
  asio::detail::Target target;
};

/// `target` must outlive the operation.
template <class Target>
UseWait use_wait(Target& target) {
  return {asio::detail::target_of(target)};
}

template <class Target>
UseOperation use_operation(Target& target) {
  return {asio::detail::target_of(target)};
}

/// For an operation that has no such target. `cancel` is called on `executor`, perhaps repeatedly.
/// If it does nothing, an interrupted wait lasts until the operation ends by itself.
inline UseWait use_wait(boost::asio::any_io_executor executor, std::function<void()> cancel) {
  return {{std::move(executor), std::move(cancel)}};
}

inline UseOperation use_operation(boost::asio::any_io_executor executor,
                                  std::function<void()> cancel) {
  return {{std::move(executor), std::move(cancel)}};
}

}  // namespace weft::asio

template <class... Args>
class boost::asio::async_result<weft::asio::UseOperation, void(Args...)> {
 public:
  using return_type = weft::asio::Pending<std::decay_t<Args>...>;

  template <class Initiation, class... Given>
  static return_type initiate(Initiation&& initiation, weft::asio::UseOperation token,
                              Given&&... given) {
    return return_type(weft::asio::detail::make_call<std::decay_t<Args>...>(
        std::move(token.target), std::forward<Initiation>(initiation),
        std::forward<Given>(given)...));
  }
};

template <class... Args>
class boost::asio::async_result<weft::asio::UseWait, void(Args...)> {
  using Deferred = async_result<weft::asio::UseOperation, void(Args...)>;

 public:
  using return_type = weft::Result<typename Deferred::return_type::value_type>;

  template <class Initiation, class... Given>
  static return_type initiate(Initiation&& initiation, weft::asio::UseWait token,
                              Given&&... given) {
    return weft::wait(Deferred::initiate(std::forward<Initiation>(initiation),
                                         {std::move(token.target)}, std::forward<Given>(given)...));
  }
};
