#include "connection.hpp"

#include <weft/scheduler/call_blocking.hpp>
#include <weft/scheduler/thread_pool.hpp>
#include <weft/timers/timeout.hpp>

#include <sys/socket.h>
#include <array>

namespace postgres {
namespace {

std::string without_newline(const char* text) {
  std::string line = text ? text : "";
  if (line.ends_with('\n')) line.pop_back();
  return line;
}

Result<Rows> rows_of(const PGresult* answer) {
  const ExecStatusType status = PQresultStatus(answer);
  if (status != PGRES_TUPLES_OK && status != PGRES_COMMAND_OK && status != PGRES_EMPTY_QUERY) {
    return std::unexpected(Error{weft::Errc::failed, without_newline(PQresultErrorMessage(answer)),
                                 without_newline(PQresultErrorField(answer, PG_DIAG_SQLSTATE))});
  }
  Rows rows(PQntuples(answer), Row(PQnfields(answer)));
  for (int row = 0; row < PQntuples(answer); ++row) {
    for (int column = 0; column < PQnfields(answer); ++column) {
      if (!PQgetisnull(answer, row, column)) rows[row][column] = PQgetvalue(answer, row, column);
    }
  }
  return rows;
}

std::unexpected<Error> refusal(const char* reason) {
  return std::unexpected(Error{weft::Errc::failed, reason, ""});
}

// A scheduler that is shutting down would drop a blocking job of its own.
weft::ThreadPool& cancellers() {
  static weft::ThreadPool pool(64);
  return pool;
}

}  // namespace

std::unexpected<Error> failure(std::error_code code) {
  return std::unexpected(Error{code, code.message(), ""});
}

weft::Co<Result<Connection>> Connection::async_open(std::string settings) {
  // This looks the host up, which blocks.
  const auto start = [settings] { return Handle(PQconnectStart(settings.c_str())); };
  auto started = co_await weft::async_call_blocking(start);
  if (!started) co_return failure(started.error().code());
  if (!*started) throw std::bad_alloc();
  Connection connection(std::move(*started));
  PGconn* handle = connection.handle_.get();
  for (auto step = PGRES_POLLING_WRITING;; step = PQconnectPoll(handle)) {
    if (step == PGRES_POLLING_FAILED || PQstatus(handle) == CONNECTION_BAD) {
      co_return connection.break_off();
    }
    // libpq makes a new socket for each address that it tries.
    weft::io::Watcher& watcher = connection.watcher_;
    if (watcher.native_handle() != PQsocket(handle)) watcher = weft::io::Watcher(PQsocket(handle));
    if (step == PGRES_POLLING_OK) break;
    auto wait = step == PGRES_POLLING_READING ? watcher.async_wait_readable()
                                              : watcher.async_wait_writable();
    if (const auto ready = co_await wait; !ready) co_return failure(ready.error());
  }
  if (PQsetnonblocking(handle, 1) != 0) co_return connection.break_off();
  co_return connection;
}

Result<Rows> Connection::query(std::string sql, Row parameters) {
  // A task that is started could send the statement before it hears of an interruption.
  if (const auto allowed = weft::cooperate(); !allowed) return failure(allowed.error());
  return run_to_end(async_query(std::move(sql), std::move(parameters)));
}

weft::Co<Result<Rows>> Connection::async_query(std::string sql, Row parameters) {
  if (const auto allowed = weft::cooperate(); !allowed) co_return failure(allowed.error());
  if (!handle_) co_return refusal("the connection is closed");
  std::vector<const char*> values;
  bool has_nul = sql.contains('\0');
  for (const Value& value : parameters) {
    values.push_back(value ? value->c_str() : nullptr);
    has_nul |= value && value->contains('\0');
  }
  if (has_nul) co_return refusal("PostgreSQL's text cannot hold a NUL");
  if (PQsendQueryParams(handle_.get(), sql.c_str(), static_cast<int>(values.size()), nullptr,
                        values.data(), nullptr, nullptr, 0) != 1) {
    co_return break_off();
  }
  if (const Result<void> sent = co_await send(); !sent) {
    // Closing would otherwise send the rest, and the statement would run with nobody to cancel it.
    if (handle_) ::shutdown(PQsocket(handle_.get()), SHUT_RDWR);
    close();
    co_return std::unexpected(sent.error());
  }
  Answer answer;
  const Result<void> received = co_await receive(answer);
  if (received) co_return rows_of(answer.get());
  if (!handle_) co_return std::unexpected(received.error());

  if (const Result<void> ended = co_await cancel(answer); !ended) {
    close();
    co_return std::unexpected(received.error());
  }
  Result<Rows> rows = rows_of(answer.get());
  constexpr std::string_view query_canceled = "57014";
  if (!rows && rows.error().sql_state == query_canceled) rows.error().code = received.error().code;
  co_return rows;
}

weft::Co<Result<void>> Connection::send() {
  for (int left = 0; (left = PQflush(handle_.get())) != 0;) {
    if (left < 0) co_return break_off();
    // The server may be waiting for us to read its notices.
    const auto first =
        co_await weft::async_select(watcher_.async_wait_writable(), watcher_.async_wait_readable());
    const weft::Result<void> ready = first.index() == 0 ? std::get<0>(first) : std::get<1>(first);
    if (!ready) co_return failure(ready.error());
    if (PQconsumeInput(handle_.get()) != 1) co_return break_off();
  }
  co_return {};
}

weft::Co<Result<void>> Connection::receive(Answer& answer) {
  for (;;) {
    while (PQisBusy(handle_.get())) {
      const weft::Result<void> ready = co_await watcher_.async_wait_readable();
      if (!ready) co_return failure(ready.error());
      if (PQconsumeInput(handle_.get()) != 1) co_return break_off();
    }
    Answer next(PQgetResult(handle_.get()));
    if (!next) co_return {};
    const ExecStatusType status = PQresultStatus(next.get());
    if (status == PGRES_COPY_IN || status == PGRES_COPY_OUT || status == PGRES_COPY_BOTH) {
      close();
      co_return refusal("COPY is not supported");
    }
    answer = std::move(next);  // A commit that fails comes after the statement's own success.
  }
}

weft::Co<Result<void>> Connection::cancel(Answer& answer) {
  const weft::Shield from_the_interruption;
  const weft::Deadline limit(cancel_limit);
  const std::shared_ptr<PGcancel> key(PQgetCancel(handle_.get()), PQfreeCancel);
  // It blocks until the server has acted, so it cannot hit the next statement.
  const auto ask = [key] {
    std::array<char, 256> reason{};
    return PQcancel(key.get(), reason.data(), static_cast<int>(reason.size())) == 1;
  };
  // The server ignores a request that overtakes its statement, so ask until there is an answer.
  for (;;) {
    const auto asked = co_await weft::async_call_blocking(cancellers(), ask);
    if (!asked || !*asked) co_return refusal("the server could not be asked to cancel");
    const weft::Deadline before_asking_again(std::chrono::milliseconds(100));
    Result<void> received = co_await receive(answer);
    if (received || received.error().code != weft::Errc::timed_out) co_return received;
  }
}

bool Connection::is_reusable() noexcept {
  PGconn* handle = handle_.get();
  // Twice, since a server that has left gave its reason first.
  return handle && PQconsumeInput(handle) == 1 && PQconsumeInput(handle) == 1 &&
         PQstatus(handle) == CONNECTION_OK && PQtransactionStatus(handle) == PQTRANS_IDLE;
}

std::unexpected<Error> Connection::break_off() {
  Error error{weft::Errc::failed, without_newline(PQerrorMessage(handle_.get())), ""};
  close();
  return std::unexpected(std::move(error));
}

void Connection::close() noexcept {
  watcher_.stop();
  handle_.reset();
}

}  // namespace postgres
