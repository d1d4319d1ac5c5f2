#include <weft/core/detail/diagnostics.hpp>
#include <weft/core/detail/fork.hpp>
#include <weft/core/detail/settings.hpp>
#include <weft/inspector/agent.hpp>

#include <unistd.h>

#include <mutex>
#include <utility>

#include "server.hpp"

namespace weft::inspector {
namespace {

// The mutex is held while a server starts or stops, since each uses the same socket path.
struct SharedServer {
  std::mutex mutex;
  std::weak_ptr<detail::Server> server;
  bool has_started = false;
  /// Of the first process to have wanted one.
  const std::uint32_t generation = weft::detail::fork_generation();
  /// In a forked child, which has only the thread that forked.
  std::shared_ptr<detail::Server> inherited;

  bool is_inherited() const noexcept { return generation != weft::detail::fork_generation(); }
};

SharedServer& shared_server() {
  // Never destroyed: an `Agent` may be static.
  static auto* const shared = new SharedServer;
  return *shared;
}

// For a program that calls exit with its scheduler still running.
void remove_socket_at_exit() {
  SharedServer& shared = shared_server();
  if (shared.is_inherited()) return;
  const std::lock_guard held(shared.mutex);
  if (const auto server = shared.server.lock()) unlink(server->socket_path().c_str());
}

std::shared_ptr<detail::Server> start_server(const Options& options, std::string& problem) {
  const std::string path = detail::prepare_socket_path(options);
  try {
    if (const auto tcp = detail::tcp_endpoint(options)) {
      return std::make_shared<detail::Server>(path, tcp);
    }
  } catch (const std::exception& error) {
    problem = std::string("the inspector is not listening on TCP: ") + error.what();
  }
  return std::make_shared<detail::Server>(path, std::nullopt);
}

void start_flight_recorder(detail::Server& server, const Options& options, std::string& problem) {
  try {
    if (weft::detail::resolve_flag("WEFT_FLIGHT_RECORDER", options.flight_recorder) == true) {
      server.keep_flight_recorder();
    }
  } catch (const std::exception& error) {
    problem.append(problem.empty() ? "" : "; ").append("the flight recorder is off: ") +=
        error.what();
  }
}

class AgentPlugin final : public Plugin {
 public:
  explicit AgentPlugin(Options options) : options_(std::move(options)) {}

  std::string_view name() const noexcept override { return "inspector"; }

  void start(PluginHost& /*host*/) override {
    const std::lock_guard held(mutex_);
    if (schedulers_++ == 0) agent_.emplace(options_);
  }

  void stop() noexcept override {
    const std::lock_guard held(mutex_);
    if (--schedulers_ == 0) agent_.reset();
  }

 private:
  Options options_;
  std::mutex mutex_;
  std::size_t schedulers_ = 0;
  std::optional<Agent> agent_;
};

}  // namespace

Agent::Agent(const Options& options) {
  try {
    if (!weft::detail::resolve_flag("WEFT_INSPECT", options.enabled).value_or(true)) return;
    SharedServer& shared = shared_server();
    if (shared.is_inherited()) {
      throw std::runtime_error("this process was forked after an agent had started");
    }
    const std::lock_guard held(shared.mutex);
    server_ = shared.server.lock();
    if (!server_) {
      if (!std::exchange(shared.has_started, true)) std::atexit(remove_socket_at_exit);
      shared.server = server_ = start_server(options, problem_);
    } else if (!options.tcp_address.empty() && server_->tcp_address().empty()) {
      problem_ = "the inspector is not listening on TCP: it had already started without";
    }
    start_flight_recorder(*server_, options, problem_);
  } catch (const std::exception& error) {
    problem_ = std::string("the inspector is off: ") + error.what();
  }
  if (!problem_.empty()) weft::detail::report(problem_);
}

Agent::~Agent() {
  if (!server_) return;
  SharedServer& shared = shared_server();
  if (shared.is_inherited()) {
    // The server's threads and its socket are the parent's, so a forked child must never stop it.
    if (!shared.inherited) shared.inherited = server_;
    return;
  }
  const std::lock_guard held(shared.mutex);
  server_.reset();
}

std::string Agent::socket_path() const { return server_ ? server_->socket_path() : ""; }

std::string Agent::tcp_address() const { return server_ ? server_->tcp_address() : ""; }

std::shared_ptr<Plugin> plugin(Options options) {
  return std::make_shared<AgentPlugin>(std::move(options));
}

}  // namespace weft::inspector
