#include <weft/core/detail/causes.hpp>
#include <weft/core/detail/diagnostics.hpp>
#include <weft/runtime/accept_loop.hpp>
#include <weft/timers.hpp>

#include <algorithm>
#include <stdexcept>

namespace weft::detail {
namespace {

constexpr Duration shortest_accept_pause = std::chrono::milliseconds(1);
constexpr Duration longest_accept_pause = std::chrono::milliseconds(100);
constexpr Duration accept_report_interval = std::chrono::seconds(10);

bool asks_to_stop(std::error_code error) {
  return error == Errc::closed || error == Errc::cancelled || error == Errc::timed_out;
}

/// Any other error of the system is a shortage, or belongs to the connection that was next.
bool breaks_listener(std::error_code error) {
  return error.category() != std::system_category() || error == std::errc::bad_file_descriptor ||
         error == std::errc::invalid_argument || error == std::errc::not_a_socket;
}

Co<> do_nothing() { co_return; }

/// All of the loop that does not depend on the kind of listener.
class Connections {
 public:
  explicit Connections(AcceptOptions options)
      : options_(std::move(options)),
        task_options_{.name = options_.name, .stack_size = options_.stack_size} {
    if (options_.drain_time < Duration::zero()) {
      throw std::invalid_argument("weft: AcceptOptions::drain_time must not be negative");
    }
    core_of(tasks_).make_independent();
    // So that a wrong size is refused now, and not when the first client comes.
    if (options_.stack_size != 0) tasks_.spawn(task_options_, do_nothing());
  }

  ConnectionSlot slot() noexcept { return {tasks_, task_options_, stopping_}; }
  bool empty() const noexcept { return tasks_.empty(); }
  bool is_full() const noexcept {
    return options_.max_connections != 0 && tasks_.size() >= options_.max_connections;
  }
  TaskGroup<>::Next async_next_end() noexcept { return tasks_.async_next(); }

  /// Takes what `async_next_end` gave, and returns its error.
  std::error_code note_end(const Result<TaskGroup<>::Finished>& ended) const {
    if (!ended) return ended.error();
    if (!ended->result) report_handler(ended->result.error());
    return {};
  }

  void note_accepted() noexcept { pause_ = shortest_accept_pause; }

  /// After an error of `accept`. A connection that ends frees a descriptor, and so ends the pause.
  Co<std::error_code> pause(std::error_code error) {
    report_accept(error);
    const Duration time = std::exchange(pause_, std::min(2 * pause_, longest_accept_pause));
    co_return co_await await_end_for(time);
  }

  /// Waits until a connection ends or `time` has passed. Returns the caller's interruption.
  Co<std::error_code> await_end_for(Duration time) {
    if (empty()) {
      const Result<void> slept = co_await weft::async_sleep(time);
      co_return slept ? std::error_code() : slept.error();
    }
    const auto first = co_await weft::async_select(async_next_end(), weft::async_sleep(time));
    co_return first.index() == 0 ? note_end(std::get<0>(first)) : std::error_code();
  }

  Co<> drain() {
    const Shield shield;
    stopping_.set();
    {
      const Deadline limit(options_.drain_time);
      co_await await_all();
    }
    tasks_.request_cancel();
    co_await await_all();
  }

 private:
  Co<> await_all() {
    for (;;) {
      const auto ended = co_await async_next_end();
      if (note_end(ended)) co_return;
    }
  }

  void report_handler(const JoinError& error) const {
    const std::exception_ptr thrown = error.exception();
    if (thrown ? only_says_cancelled(thrown) && stopping_.is_set() : error == Errc::cancelled)
      return;
    if (options_.on_handler_error) return options_.on_handler_error(error);
    if (thrown) return report_unseen(error);
    report("the handler of " + in_quotes(options_.name) + " failed: " + printable(error.message()));
  }

  void report_accept(std::error_code error) {
    if (Clock::now() < next_report_) return;
    next_report_ = deadline_after(accept_report_interval);
    if (options_.on_accept_error) return options_.on_accept_error(error);
    report("cannot accept a connection, and will keep trying: " + printable(error.message()));
  }

  const AcceptOptions options_;
  const TaskOptions task_options_;
  Duration pause_ = shortest_accept_pause;
  TimePoint next_report_ = TimePoint::min();
  Event stopping_{"stopping"};
  TaskGroup<> tasks_;  // last, as its tasks use the rest
};

/// Returns the error that ended it.
template <class Listener>
Co<std::error_code> accept_until_error(Listener& listener, const StartConnection<Listener>& start,
                                       Connections& connections) {
  for (;;) {
    if (connections.is_full()) {
      // Only an accept hears of a close, and none may be made now.
      if (!listener.is_open()) co_return Errc::closed;
      const std::error_code error = co_await connections.await_end_for(longest_accept_pause);
      if (error) co_return error;
      continue;
    }
    Result<StreamOf<Listener>> accepted;
    if (connections.empty()) {
      accepted = co_await listener.async_accept();
    } else {
      // Ends come first, or a flood of clients would let their results pile up.
      auto first = co_await weft::async_select_in_order(connections.async_next_end(),
                                                        listener.async_accept());
      if (first.index() == 0) {
        if (const auto error = connections.note_end(std::get<0>(first))) co_return error;
        continue;
      }
      accepted = std::move(std::get<1>(first));
    }
    if (accepted) {
      connections.note_accepted();
      start(*accepted, connections.slot());
    } else if (asks_to_stop(accepted.error()) || breaks_listener(accepted.error())) {
      co_return accepted.error();
    } else if (accepted.error() != std::errc::connection_aborted) {
      const std::error_code error = co_await connections.pause(accepted.error());
      if (error) co_return error;
    }
  }
}

}  // namespace

template <Listening Listener>
Co<Result<void>> accept_connections(Listener& listener, StartConnection<Listener> start,
                                    AcceptOptions options) {
  Connections connections(std::move(options));
  const std::error_code error = co_await accept_until_error(listener, start, connections);
  listener.close();
  co_await connections.drain();
  if (!asks_to_stop(error)) co_return std::unexpected(error);
  co_return Result<void>();
}

template Co<Result<void>> accept_connections(net::TcpListener&, StartConnection<net::TcpListener>,
                                             AcceptOptions);
template Co<Result<void>> accept_connections(net::UnixListener&, StartConnection<net::UnixListener>,
                                             AcceptOptions);

Result<void> run_accept_loop(Co<Result<void>> loop, std::source_location site) {
  const auto joined = weft::spawn("accept loop", std::move(loop), site).join();
  if (!joined) joined.error().rethrow();
  return *joined;
}

}  // namespace weft::detail
