#pragma once

#include <weft/curl/errors.hpp>
#include <weft/curl/request.hpp>
#include <weft/scheduler/co.hpp>
#include <weft/scheduler/task.hpp>

#include <memory>
#include <source_location>

namespace weft::curl {

namespace detail {
struct Shared;

#if defined(__GNUC__) && !defined(__clang__) && __GNUC__ < 13
inline constexpr bool corrupts_awaited_structs = true;
#else
inline constexpr bool corrupts_awaited_structs = false;
#endif

/// Makes the coroutine that does a transfer.
template <class T>
using Work = std::function<Co<Result<T>>()>;
}  // namespace detail

struct ClientOptions {
  /// A PEM file of authorities, in place of the system's.
  std::string authorities_file{};
  /// Unless given, libcurl reads `https_proxy` and its relatives. An empty one means none.
  std::optional<std::string> proxy{};
  /// Transfers beyond these wait their turn. 0 is no limit.
  unsigned max_connections = 0;
  unsigned max_connections_per_host = 0;
  /// How many connections to keep open for reuse.
  unsigned max_idle_connections = 100;
};

/// A transfer, as an operation. It starts when it is first waited for, in a task of its own.
///
/// An interrupted wait ends it, though a result that came first is kept. In a select that it does
/// not win it goes on, until it is waited for again or destroyed. The server may have acted on a
/// transfer that was ended. For one waiter at a time.
template <class T>
class [[nodiscard]] Transfer final : public Operation {
 public:
  Transfer(Transfer&& other) noexcept;
  ~Transfer();

  /// Throws `std::logic_error` if the caller is not a task.
  bool try_complete() override;
  bool enlist(Ticket ticket) noexcept override;
  void withdraw() noexcept override;
  WaitTarget describe() const override;

  /// Waiting again afterwards makes the transfer again.
  Result<T> take(Outcome outcome);
  static Result<T> decline(Outcome outcome) { return std::unexpected(weft::to_error(outcome)); }

 private:
  friend class Client;
  struct Running;
  Transfer(curl::detail::Work<T> work, std::source_location site) noexcept;

  curl::detail::Work<T> work_;
  std::source_location site_;
  std::unique_ptr<Running> running_;
};

extern template class Transfer<void>;
extern template class Transfer<Response>;

/// Makes transfers on one multi handle of libcurl's, so they share connections, and HTTP/2 carries
/// many on one. Make one and keep it. Any number of tasks may use it at once. Copies are the same
/// client, and transfers may outlive it. Between transfers it has no task, so it keeps no `run`
/// from returning.
///
/// Errors: `Errc::cancelled`, `Errc::timed_out`, and libcurl's.
class Client {
 public:
  /// Throws `std::system_error` if libcurl cannot start.
  explicit Client(ClientOptions options = {});

  /// An HTTP request. Further errors: `IoErrc::too_large` past `max_body`; `EINVAL` for a malformed
  /// method or header; those of `net::resolve`; the system's for a connect, such as `ECONNREFUSED`.
  /// After one of libcurl's, `*explanation` has its own words, such as what is wrong with a
  /// certificate.
  [[nodiscard]] Result<Response> fetch(
      const Request& request, std::string* explanation = nullptr,
      std::source_location site = std::source_location::current()) const;
  /// It copies the request.
  Transfer<Response> async_fetch(const Request& request, std::string* explanation = nullptr,
                                 std::source_location site = std::source_location::current()) const;

  template <bool Refused = curl::detail::corrupts_awaited_structs>
  Transfer<Response> async_fetch(
      Request&& request, std::string* explanation = nullptr,
      std::source_location site = std::source_location::current()) const {
    static_assert(!Refused,
                  "g++ 12 corrupts a request that is built inside a co_await expression; pass a "
                  "variable");
    return async_fetch(request, explanation, site);
  }

  /// `fetch` of only a URL.
  [[nodiscard]] Result<Response> get(
      std::string_view url, std::source_location site = std::source_location::current()) const;
  Transfer<Response> async_get(std::string_view url,
                               std::source_location site = std::source_location::current()) const;

  /// `curl_easy_perform` for a handle of yours, of any protocol, which must outlive the operation.
  /// It sets `CURLOPT_NOSIGNAL` and `CURLOPT_QUICK_EXIT`, and no option of `ClientOptions` but the
  /// limits applies. The handle's callbacks hold up the client's other transfers, and must not
  /// wait.
  [[nodiscard]] Result<void> perform(
      CURL* handle, std::source_location site = std::source_location::current()) const;
  Transfer<void> async_perform(CURL* handle,
                               std::source_location site = std::source_location::current()) const;

  // No moves, so that there is no empty state.
  Client(const Client&) = default;
  Client& operator=(const Client&) = default;

 private:
  std::shared_ptr<curl::detail::Shared> shared_;
};

}  // namespace weft::curl
