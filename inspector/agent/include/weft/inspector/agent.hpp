#pragma once

#include <weft/core/plugin.hpp>
#include <weft/inspector/options.hpp>

#include <memory>
#include <string>

namespace weft::inspector {

namespace detail {
class Server;
}

/// Keeps the process inspectable for as long as it lives. It needs no scheduler.
///
/// A process has one server, which shows all of its schedulers and heaps. The first `Agent` starts
/// it, with its options, and the last one stops it. Thread-safe.
class [[nodiscard]] Agent {
 public:
  /// Trouble never stops the program: it is written to standard error, and kept in `problem`. If
  /// only TCP cannot be had, the socket is still served.
  explicit Agent(const Options& options = {});
  Agent(const Agent&) = delete;
  Agent& operator=(const Agent&) = delete;
  /// The last one cancels the calls in progress, and removes the socket. A few idle threads of
  /// gRPC stay until the process ends.
  ~Agent();

  /// Empty if it is not serving.
  std::string socket_path() const;
  /// With the port that was bound; empty if it is not listening on TCP.
  std::string tcp_address() const;
  /// Why it does less than it was asked to; empty if all is well.
  const std::string& problem() const noexcept { return problem_; }

 private:
  std::shared_ptr<detail::Server> server_;
  std::string problem_;
};

/// An `Agent` from when the scheduler starts until it stops, for `Config::plugins`. It is named
/// "inspector".
[[nodiscard]] std::shared_ptr<Plugin> plugin(Options options = {});

}  // namespace weft::inspector
