// Beast's own code at both ends. Each kind of stream costs seconds of compiling, so TLS stands for
// all here; the HTTP server's tests have plain TCP.

#include <weft/asio.hpp>

#include <boost/asio/ip/tcp.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http/read.hpp>
#include <boost/beast/http/string_body.hpp>
#include <boost/beast/http/write.hpp>
#include <boost/beast/websocket/stream.hpp>

#include "helpers.hpp"

namespace weft::testing {
namespace {

namespace http = boost::beast::http;
using SecureStream = asio::Stream<tls::Stream>;
using WebSocket = boost::beast::websocket::stream<SecureStream, false>;

TEST(Beast, AResponseIsReadAcrossTimeouts) {
  run_threaded([] {
    TlsPair pair(tcp_pair());
    EXPECT_EQ(pair.greet(), no_errors);
    SecureStream stream(std::move(pair.client));
    boost::beast::flat_buffer input;
    http::response_parser<http::string_body> parser;
    boost::system::error_code error;
    for (const char* piece : {"HTTP/1.1 200 OK\r\nContent-", "Length: 5\r\n\r\nhe", "llo"}) {
      const Deadline limit(1ms);
      http::read(stream, input, parser, error);
      EXPECT_EQ(error, boost::asio::error::timed_out);
      const Shield for_the_server;
      pair.server.write_all(piece).value();
    }
    http::read(stream, input, parser);
    EXPECT_EQ(parser.get().body(), "hello");

    pair.server.close();
    std::array<char, 1> byte{};
    stream.read_some(boost::asio::buffer(byte), error);
    EXPECT_EQ(asio::to_std(error), tls::TlsErrc::truncated);
  });
}

Co<> echo_messages(tls::Stream connection) {
  WebSocket socket(std::move(connection));
  socket.accept();
  boost::system::error_code error;
  for (boost::beast::flat_buffer message; socket.read(message, error), !error; message.clear()) {
    socket.binary(true);
    socket.write(message.cdata());
  }
  EXPECT_EQ(error, boost::beast::websocket::error::closed);
  co_return;
}

TEST(Beast, AWebSocketBetweenAFiberAndACoroutine) {
  run_threaded([] {
    TlsPair pair(tcp_pair());
    auto server = spawn(echo_messages(std::move(pair.server)));
    WebSocket socket(std::move(pair.client));
    socket.handshake("localhost", "/");
    socket.binary(true);
    for (const std::size_t size : {0, 5, 100'000}) {
      const std::string sent = random_text(size);
      socket.write(boost::asio::const_buffer(sent.data(), sent.size()));
      boost::beast::flat_buffer echoed;
      socket.read(echoed);
      EXPECT_TRUE(std::string_view(static_cast<char*>(echoed.data().data()), echoed.size()) ==
                  sent);
    }
    socket.close(boost::beast::websocket::close_code::normal);
    EXPECT_FALSE(socket.next_layer().underlying().is_open());
    unwrap(server.join());
  });
}

TEST(Beast, APlainClientWaitsForTheServerToEndAWebSocket) {
  run_threaded([] {
    auto [near, far] = tcp_pair();
    asio::Stream client(near);
    asio::Stream server(std::move(far));
    boost::system::error_code error;
    timeout(1ms, [&] { teardown(boost::beast::role_type::client, client, error); });
    EXPECT_EQ(error, boost::asio::error::timed_out);
    teardown(boost::beast::role_type::server, server, error);
    EXPECT_FALSE(error);
    EXPECT_FALSE(near.is_open());
  });
}

Co<std::string> read_response(boost::asio::ip::tcp::socket& socket) {
  boost::beast::flat_buffer input;
  http::response_parser<http::string_body> parser;
  unwrap(co_await http::async_read(socket, input, parser, asio::use_operation(socket)));
  co_return parser.get().body();
}

TEST(Beast, ItsAsynchronousCallsTakeTheToken) {
  run_threaded([] {
    asio::IoThread io;
    auto [near, far] = tcp_pair();
    boost::asio::ip::tcp::socket socket(io.context(), boost::asio::ip::tcp::v4(),
                                        near.release()->fd);
    auto body = spawn(read_response(socket));
    far.write_all("HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nhi").value();
    EXPECT_EQ(body.join().value(), "hi");
  });
}

}  // namespace
}  // namespace weft::testing
