// What `weft-http-server --cert --key` answers to a GET, from Beast on Asio's `ssl::stream`.
// It is as lean as Asio allows: callbacks, an `io_context` for each thread, and no strand.

#include <utility>  // Boost 1.74 uses it without including it.

#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/ssl/stream.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http/read.hpp>
#include <boost/beast/http/string_body.hpp>
#include <boost/beast/http/write.hpp>
#include <deque>
#include <iostream>
#include <optional>
#include <thread>

namespace {

namespace asio = boost::asio;
namespace http = boost::beast::http;
using Error = boost::system::error_code;
using Executor = asio::io_context::executor_type;
using Socket = asio::basic_stream_socket<asio::ip::tcp, Executor>;
using Clock = std::chrono::steady_clock;

class Connection : public std::enable_shared_from_this<Connection> {
 public:
  Connection(Socket socket, asio::ssl::context& tls) : stream_(std::move(socket), tls) {}

  void start() {
    stream_.next_layer().set_option(asio::ip::tcp::no_delay(true));
    close_when_idle();
    stream_.async_handshake(asio::ssl::stream_base::server,
                            [self = shared_from_this()](Error error) {
                              if (!error) self->read();
                            });
  }

 private:
  static constexpr std::chrono::seconds idle_timeout{30};

  /// One timer that is seldom set, which is cheaper than `beast::tcp_stream`'s for each operation.
  void close_when_idle() {
    timer_.expires_at(last_request_ + idle_timeout);
    timer_.async_wait([weak = weak_from_this()](Error /*error*/) {
      const auto self = weak.lock();
      if (!self) return;
      if (Clock::now() < self->last_request_ + idle_timeout) return self->close_when_idle();
      self->stream_.next_layer().close();
    });
  }

  void read() {
    last_request_ = Clock::now();
    http::async_read(stream_, input_, parser_.emplace(),
                     [self = shared_from_this()](Error error, std::size_t /*count*/) {
                       if (!error) self->answer(self->parser_->get());
                     });
  }

  void answer(const http::request<http::string_body>& request) {
    response_ = {};
    response_.version(request.version());
    response_.keep_alive(request.keep_alive());
    response_.body() = "Hello from " + std::string(request.target()) + "\n";
    response_.prepare_payload();
    response_.set(http::field::content_type, "text/plain");
    response_.set("X-Content-Type-Options", "nosniff");
    http::async_write(stream_, response_,
                      [self = shared_from_this()](Error error, std::size_t /*count*/) {
                        if (!error && self->response_.keep_alive()) self->read();
                      });
  }

  asio::ssl::stream<Socket> stream_;
  asio::steady_timer timer_{stream_.get_executor()};
  Clock::time_point last_request_ = Clock::now();
  boost::beast::flat_buffer input_{std::size_t{32} << 10};
  std::optional<http::request_parser<http::string_body>> parser_;
  http::response<http::string_body> response_;
};

}  // namespace

int main(int argc, char** argv) {
  if (argc != 4) {
    std::cerr << "Usage: weft-peer-asio-https CHAIN_FILE KEY_FILE THREADS\n";
    return 2;
  }
  asio::ssl::context tls(asio::ssl::context::tls_server);
  tls.use_certificate_chain_file(argv[1]);
  tls.use_private_key_file(argv[2], asio::ssl::context::pem);

  std::deque<asio::io_context> contexts;
  for (int count = std::max(1, std::stoi(argv[3])); count > 0; --count) {
    std::thread([&context = contexts.emplace_back(1)] {
      const auto work = asio::make_work_guard(context);
      context.run();
    }).detach();
  }
  asio::io_context never_run;
  asio::ip::tcp::acceptor acceptor(never_run, {asio::ip::address_v4::loopback(), 0});
  std::cout << "listening on https://" << acceptor.local_endpoint() << " with Asio\n" << std::flush;
  for (std::size_t next = 0;; ++next) {
    const Executor executor = contexts[next % contexts.size()].get_executor();
    Socket socket(executor);
    acceptor.accept(socket);
    asio::post(executor, [connection = std::make_shared<Connection>(std::move(socket), tls)] {
      connection->start();
    });
  }
}
