#pragma once

#include <weft/core/interruption.hpp>
#include <weft/reactor/watcher.hpp>
#include <weft/scheduler/co.hpp>
#include <weft/scheduler/spawn.hpp>

#include <libpq-fe.h>
#include <expected>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace postgres {

/// Text, or nothing for NULL.
using Value = std::optional<std::string>;
using Row = std::vector<Value>;
using Rows = std::vector<Row>;

struct Error {
  /// `Errc::cancelled` or `Errc::timed_out` after an interruption, and otherwise `Errc::failed`.
  std::error_code code;
  std::string message;
  /// The server's five letters, such as 23505 for a duplicate key; empty if it did not answer.
  std::string sql_state;
};

template <class T>
using Result = std::expected<T, Error>;

std::unexpected<Error> failure(std::error_code code);

/// One connection of libpq's, whose waits park only the task. For one task at a time.
class Connection {
 public:
  /// `settings` is what `PQconnectdb` takes. Use a deadline in place of `connect_timeout`, which
  /// libpq ignores here.
  static weft::Co<Result<Connection>> async_open(std::string settings);

  /// Runs one statement, with `parameters` for `$1`, `$2` and so on. COPY is not supported.
  ///
  /// A cancellation or a deadline cancels the statement on the server, and this returns once the
  /// server has answered. If the statement had succeeded by then, so does this. If no answer comes
  /// within `cancel_limit`, the connection is closed, and the statement's fate is unknown.
  weft::Co<Result<Rows>> async_query(std::string sql, Row parameters);
  Result<Rows> query(std::string sql, Row parameters = {});
  static constexpr std::chrono::seconds cancel_limit{5};

  /// Open, as far as can be seen without waiting, and in no transaction.
  bool is_reusable() noexcept;

 private:
  struct Free {
    void operator()(PGconn* connection) const noexcept { PQfinish(connection); }
    void operator()(PGresult* result) const noexcept { PQclear(result); }
  };
  using Handle = std::unique_ptr<PGconn, Free>;
  using Answer = std::unique_ptr<PGresult, Free>;

  explicit Connection(Handle handle) noexcept : handle_(std::move(handle)) {}

  weft::Co<Result<void>> send();
  /// Until the server is ready for the next statement. After an interruption it can go on.
  weft::Co<Result<void>> receive(Answer& answer);
  weft::Co<Result<void>> cancel(Answer& answer);
  /// Closes, and gives libpq's reason.
  std::unexpected<Error> break_off();
  void close() noexcept;

  Handle handle_;
  weft::io::Watcher watcher_;
};

/// For a fiber: waits for the coroutine `work`, under the caller's cancellation and deadline.
template <class T>
Result<T> run_to_end(weft::Co<Result<T>> work) {
  auto joined = weft::spawn("query", std::move(work)).join();
  if (!joined) joined.error().rethrow();
  // A join passes a deadline on as a cancellation.
  if (!*joined && joined->error().code == weft::Errc::cancelled && !weft::cancelled()) {
    Error& error = joined->error();
    error.code = weft::Errc::timed_out;
    if (error.sql_state.empty()) error.message = error.code.message();
  }
  return std::move(*joined);
}

}  // namespace postgres
