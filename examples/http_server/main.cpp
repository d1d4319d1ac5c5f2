// An HTTP/1.1 server with a fiber per connection. Each request is put on the collected heap and
// passed through a channel to a few handlers.

#include <weft/inspector.hpp>
#include <weft/weft.hpp>

#include <charconv>
#include <csignal>
#include <iostream>

#include "connection.hpp"

namespace http_server {
namespace {

using namespace std::chrono_literals;

constexpr std::string_view usage =
    "Usage: weft-http-server [--port N] [--idle-timeout MILLISECONDS] [--cert FILE --key FILE]\n"
    "Serves 127.0.0.1 until SIGINT or SIGTERM. The defaults are 8080 and 30000; port 0 picks "
    "one.\nWith a certificate chain and its key, in PEM form, it serves HTTPS. SIGHUP reads them "
    "again.\n";

struct Options {
  unsigned port = 8080;
  unsigned idle_timeout_ms = 30'000;
  std::string chain_file;
  std::string key_file;
};

unsigned parse_number(std::string_view flag, std::string_view text, unsigned least, unsigned most) {
  unsigned number = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
  if (error == std::errc() && end == text.end() && number >= least && number <= most) return number;
  throw std::invalid_argument(std::string(flag) + " takes a number from " + std::to_string(least) +
                              " to " + std::to_string(most));
}

Options parse_options(std::span<char*> arguments) {
  Options options;
  for (std::size_t index = 0; index < arguments.size(); ++index) {
    const std::string_view argument = arguments[index];
    const std::string_view flag = argument.substr(0, argument.find('='));
    const std::string_view value = flag != argument             ? argument.substr(flag.size() + 1)
                                   : ++index < arguments.size() ? arguments[index]
                                                                : "";
    if (flag == "--port") {
      options.port = parse_number(flag, value, 0, 65535);
    } else if (flag == "--idle-timeout") {
      options.idle_timeout_ms = parse_number(flag, value, 1, 86'400'000);
    } else if (flag == "--cert" || flag == "--key") {
      if (value.empty()) throw std::invalid_argument(std::string(flag) + " takes a file");
      (flag == "--cert" ? options.chain_file : options.key_file) = value;
    } else {
      throw std::invalid_argument(
          "the options are --port, --idle-timeout, --cert, --key and --help");
    }
  }
  if (options.chain_file.empty() != options.key_file.empty()) {
    throw std::invalid_argument("--cert and --key go together");
  }
  return options;
}

/// Makes `tls`, or gives it the certificate anew. Throws if the files are of no use.
void load_certificate(const Options& options, std::optional<weft::tls::Server>& tls) {
  const auto checked = [&](auto result) {
    if (result) return std::move(result).value();
    throw std::system_error(result.error(), "cannot use " + weft::printable(options.chain_file) +
                                                " with " + weft::printable(options.key_file));
  };
  const weft::tls::ServerOptions settings{
      .identities = {checked(weft::tls::Identity::load(options.chain_file, options.key_file))},
      .protocols = {"http/1.1", "http/1.0"}};
  if (tls) return checked(tls->reload(settings));
  tls = checked(weft::tls::Server::make(settings));
}

void reload_certificate(const Options& options, std::optional<weft::tls::Server>& tls) {
  try {
    load_certificate(options, tls);
    std::cout << "reloaded the certificate\n" << std::flush;
  } catch (const std::system_error& error) {
    std::cerr << std::string("weft-http-server: keeping the certificate: ") + error.what() + '\n';
  }
}

/// The connections are detached, so that one's failure is reported and ends no other. In a scope it
/// would cancel them all, and no `catch` could help a fiber that fails for want of a stack.
void accept_until_signal(const std::shared_ptr<Service>& service, weft::net::TcpListener listener,
                         weft::io::Signals signals, const Options& options,
                         std::optional<weft::tls::Server>& tls) {
  for (;;) {
    auto event = weft::select(signals.async_wait(), listener.async_accept());
    if (event.index() == 0) {
      if (std::get<0>(event) != SIGHUP) return;
      reload_certificate(options, tls);
    } else if (auto& accepted = std::get<1>(event)) {
      weft::spawn("connection", [service, peer = Peer(std::move(*accepted), tls)]() mutable {
        serve_connection(*service, peer);
      }).detach();
    } else {
      std::cerr << "weft-http-server: cannot accept: " + accepted.error().message() + '\n';
      (void)weft::sleep(100ms);  // Most likely out of descriptors, which repeats at once.
    }
  }
}

void serve(const Options& options, weft::gc::Heap& heap) {
  std::optional<weft::tls::Server> tls;
  if (!options.chain_file.empty()) load_certificate(options, tls);
  auto signals = (tls ? weft::io::Signals::listen({SIGINT, SIGTERM, SIGHUP})
                      : weft::io::Signals::listen({SIGINT, SIGTERM}))
                     .value();
  const std::string address = "127.0.0.1:" + std::to_string(options.port);
  auto listener = weft::net::TcpListener::bind(address);
  if (!listener) throw std::system_error(listener.error(), "cannot listen on " + address);

  weft::scope([&](weft::Scope& handlers) {
    auto [jobs, queue] = weft::channel<Job>(256);
    for (int count = 0; count < 4; ++count) {
      handlers.spawn("handler", [&heap, own = queue] { handle_jobs(heap, own); });
    }
    queue = {};  // Should the handlers fail, requests then get a 503 and do not wait for ever.
    // The last connection takes the only sender with it, which ends the handlers and this scope.
    const auto service = std::make_shared<Service>(
        heap, std::move(jobs), std::chrono::milliseconds(options.idle_timeout_ms));
    std::cout << "listening on " << (tls ? "https://" : "http://")
              << listener->local_address().to_string() << " with "
              << to_string(weft::reactor::status().value().backend) << '\n'
              << std::flush;
    // It drops the signals, so that a second one ends the process without waiting.
    accept_until_signal(service, std::move(*listener), std::move(signals), options, tls);
    service->stopping.request_stop();
  });
}

}  // namespace
}  // namespace http_server

int main(int argc, char** argv) {
  try {
    if (argc == 2 && (argv[1] == std::string_view("--help") || argv[1] == std::string_view("-h"))) {
      std::cout << http_server::usage;
      return 0;
    }
    const auto options = http_server::parse_options(std::span(argv, argv + argc).subspan(1));
    weft::gc::Heap heap;
    weft::run({.plugins = {heap.plugin(), weft::inspector::plugin()}},
              [&] { http_server::serve(options, heap); });
  } catch (const std::exception& error) {
    std::cerr << "weft-http-server: " << error.what() << '\n';
    return 2;
  }
}
