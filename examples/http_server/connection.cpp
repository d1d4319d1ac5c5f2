#include "connection.hpp"

#include <weft/asio/stream.hpp>
#include <weft/scheduler/stop_token.hpp>

#include <boost/asio/write.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/read.hpp>
#include <boost/beast/http/span_body.hpp>
#include <boost/beast/http/string_body.hpp>
#include <boost/beast/http/write.hpp>

namespace http_server {
namespace {

namespace http = boost::beast::http;
using Error = boost::system::error_code;
using BeastStream = weft::asio::Stream<Peer&>;
using Request = http::request<http::string_body>;
using Response = http::response<http::span_body<const char>>;

/// Beast's own limits are 8 KiB of header and 1 MiB of body, with none on a chunk's size line or on
/// trailers, which it buffers whole.
constexpr std::size_t max_buffered_bytes = std::size_t{32} << 10;
constexpr std::chrono::seconds linger_limit{1};

bool await_request(Service& service, Peer& peer, boost::beast::flat_buffer& input) {
  if (input.size() > 0) return true;
  const auto read_within = [&, room = input.prepare(2048)](weft::Duration time) {
    const weft::Deadline limit(time);
    return peer.read({room.data(), room.size()});
  };
  Peer::Count count = read_within(service.idle_timeout);
  if (weft::cancelled() && !count) {
    const weft::Shield for_a_request_that_has_come;
    count = read_within(weft::Duration::zero());
  }
  input.commit(count.value_or(0));
  return input.size() > 0;
}

Request read_request(BeastStream& stream, boost::beast::flat_buffer& input, Error& error) {
  http::request_parser<http::string_body> parser;
  http::read_header(stream, input, parser, error);
  if (error || parser.is_done()) return parser.release();
  const Request& head = parser.get();
  if (head.version() >= 11 && boost::beast::iequals(head[http::field::expect], "100-continue")) {
    constexpr std::string_view go_on = "HTTP/1.1 100 Continue\r\n\r\n";
    boost::asio::write(stream, boost::asio::buffer(go_on.data(), go_on.size()), error);
  }
  if (!error) http::read(stream, input, parser, error);
  return parser.release();
}

weft::gc::Root<Exchange> ask_handlers(Service& service, const Request& request) {
  const auto on_heap = [&](const auto& text) {
    return service.heap.make_string({text.data(), text.size()});
  };
  auto exchange = service.heap.make<Exchange>();
  exchange->method = on_heap(request.method_string());
  exchange->target = on_heap(request.target());
  exchange->body = on_heap(request.body());

  const weft::Shield handler_holds_the_event;
  weft::Event answered;
  if (!service.jobs.send({exchange, &answered}) || !answered.wait()) exchange->status = 503;
  return exchange;
}

bool send(BeastStream& stream, Response& response) {
  response.set(http::field::content_type, "text/plain");
  response.set("X-Content-Type-Options", "nosniff");
  Error error;
  http::write(stream, response, error);
  return !error;
}

void refuse(BeastStream& stream, const Error& error) {
  if (error.category() != make_error_code(http::error::bad_method).category()) return;
  const std::string reason = error.message() + "\n";
  Response response;
  const bool has_long_fields =
      error == http::error::header_limit || error == http::error::buffer_overflow;
  response.result(error == http::error::body_limit ? 413 : has_long_fields ? 431 : 400);
  response.body() = {reason.data(), reason.size()};
  response.keep_alive(false);
  response.prepare_payload();
  send(stream, response);
}

/// False if the connection is to be closed.
bool serve_request(Service& service, BeastStream& stream, boost::beast::flat_buffer& input) {
  const weft::Shield from_stopping;
  const weft::Deadline limit(service.idle_timeout);
  Error error;
  const Request request = read_request(stream, input, error);
  if (error) {
    refuse(stream, error);
    return false;
  }

  const weft::gc::Root<Exchange> exchange = ask_handlers(service, request);
  Response response;
  response.version(request.version());
  response.result(exchange->status);
  response.keep_alive(request.keep_alive() && !service.stopping.stop_requested());
  if (exchange->reply) response.body() = {exchange->reply->c_str(), exchange->reply->size()};
  response.prepare_payload();
  if (request.method() == http::verb::head) response.body() = {};
  return send(stream, response) && response.keep_alive();
}

/// Closing a socket with unread input resets it, and the peer may then lose the last reply.
void linger(Peer& peer) {
  std::array<char, 4096> discarded;
  while (peer.read(discarded).value_or(0) > 0) {
  }
}

}  // namespace

void serve_connection(Service& service, Peer& peer) {
  // Cheaper than a select for each request, whose read could not be batched.
  const weft::CancelOnStop cancel_when_stopping(service.stopping.get_token());
  BeastStream stream(peer);
  boost::beast::flat_buffer input(max_buffered_bytes);
  bool is_idle = false;
  do {
    is_idle = !await_request(service, peer, input);
  } while (!is_idle && serve_request(service, stream, input));
  const weft::Shield from_stopping;
  const weft::Deadline limit(linger_limit);
  if (peer.shutdown() && !is_idle) linger(peer);
}

}  // namespace http_server
