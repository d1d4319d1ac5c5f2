#include "connection.hpp"

#include <weft/timers.hpp>

#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http/read.hpp>
#include <boost/beast/http/span_body.hpp>
#include <boost/beast/http/string_body.hpp>
#include <boost/beast/http/write.hpp>

#include "beast_stream.hpp"

namespace http_server {
namespace {

namespace http = boost::beast::http;
using Request = http::request<http::string_body>;
using Response = http::response<http::span_body<const char>>;

bool await_request(weft::net::TcpStream& socket, boost::beast::flat_buffer& input,
                   weft::Duration idle_timeout) {
  if (input.size() > 0) return true;
  const auto room = input.prepare(2048);
  const auto got =
      weft::timeout(idle_timeout, [&] { return socket.read({room.data(), room.size()}); });
  input.commit(got.value_or(0));
  return input.size() > 0;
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
  BeastStream::Error error;
  http::write(stream, response, error);
  return !error;
}

/// Beast's limits are 8 KiB of header and 1 MiB of body.
void refuse(BeastStream& stream, const BeastStream::Error& error) {
  if (error.category() != make_error_code(http::error::bad_method).category()) return;
  const std::string reason = error.message() + "\n";
  Response response;
  response.result(error == http::error::body_limit     ? 413
                  : error == http::error::header_limit ? 431
                                                       : 400);
  response.body() = {reason.data(), reason.size()};
  response.keep_alive(false);
  response.prepare_payload();
  send(stream, response);
}

/// False if the connection is to be closed.
bool serve_request(Service& service, BeastStream& stream, boost::beast::flat_buffer& input) {
  const bool is_draining = weft::cancelled();
  const weft::Shield finish_what_has_begun;
  const weft::Deadline limit(service.idle_timeout);
  Request request;
  BeastStream::Error error;
  http::read(stream, input, request, error);
  if (error) {
    refuse(stream, error);
    return false;
  }

  const weft::gc::Root<Exchange> exchange = ask_handlers(service, request);
  Response response;
  response.version(request.version());
  response.result(exchange->status);
  response.keep_alive(request.keep_alive() && !is_draining);
  if (exchange->reply) response.body() = {exchange->reply->c_str(), exchange->reply->size()};
  response.prepare_payload();
  if (request.method() == http::verb::head) response.body() = {};
  return send(stream, response) && response.keep_alive();
}

}  // namespace

void serve_connection(Service& service, weft::net::TcpStream& socket) {
  BeastStream stream(socket);
  boost::beast::flat_buffer input;
  while (await_request(socket, input, service.idle_timeout) &&
         serve_request(service, stream, input)) {
  }
}

}  // namespace http_server
