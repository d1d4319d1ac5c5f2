#include <weft/asio.hpp>

#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/read.hpp>
#include <boost/asio/strand.hpp>
#include <boost/asio/write.hpp>

#include "helpers.hpp"

namespace weft::testing {
namespace {

using asio::use_operation;
using asio::use_wait;
using boost::asio::buffer;
using boost::asio::ip::tcp;

/// An Asio socket, and a weft socket at its other end.
struct AsioLink {
  AsioLink() {
    auto listener = net::TcpListener::bind("127.0.0.1:0").value();
    const tcp::endpoint address(boost::asio::ip::address_v4::loopback(),
                                listener.local_address().port());
    unwrap(socket.async_connect(address, use_wait(socket)));
    peer = listener.accept().value();
  }

  asio::IoThread io;
  tcp::socket socket{io.context()};
  net::TcpStream peer;
};

/// An operation of any signature, which `start` is given the handler of.
template <class Signature, class Token>
auto async_custom(Token token, auto start) {
  return boost::asio::async_initiate<Token, Signature>(start, token);
}

TEST(Asio, ResultsAndErrorsFromAPlainThread) {
  AsioLink link;
  EXPECT_EQ(boost::asio::async_write(link.socket, buffer("ping", 4), use_wait(link.socket)), 4U);
  std::string text(4, '?');
  EXPECT_OK(link.peer.read_exact(text));
  EXPECT_EQ(text, "ping");

  link.peer.write_all("po").value();
  link.peer.close();
  auto read = boost::asio::async_read(link.socket, buffer(text), use_operation(link.socket));
  EXPECT_EQ(read.arguments(), nullptr);
  EXPECT_EQ(error_of(weft::wait(read)), asio::to_std(boost::asio::error::eof));
  EXPECT_EQ(std::get<1>(*read.arguments()), 2U);
  EXPECT_THROW((void)weft::wait(read), std::logic_error);

  const ReservedPort unused;
  tcp::socket other(link.io.context());
  const tcp::endpoint nobody(boost::asio::ip::address_v4::loopback(), std::stoi(unused.number()));
  EXPECT_EQ(error_of(other.async_connect(nobody, use_wait(other))),
            std::error_code(ECONNREFUSED, std::system_category()));
}

Co<std::string> accept_and_read(tcp::acceptor& acceptor) {
  tcp::socket socket = unwrap(co_await acceptor.async_accept(use_operation(acceptor)));
  std::string text(5, '?');
  const auto late =
      co_await async_timeout(1ms, socket.async_read_some(buffer(text), use_operation(socket)));
  EXPECT_EQ(error_of(late), Errc::timed_out);
  unwrap(co_await boost::asio::async_write(socket, buffer("!", 1), use_operation(socket)));
  unwrap(co_await boost::asio::async_read(socket, buffer(text), use_operation(socket)));
  co_return text;
}

TEST(Asio, ACoroutineOnAStrandOfTwoThreads) {
  boost::asio::io_context context;
  auto work = boost::asio::make_work_guard(context);
  std::array<std::thread, 2> threads;
  for (std::thread& thread : threads) thread = std::thread([&] { context.run(); });
  run_threaded([&] {
    tcp::acceptor acceptor(boost::asio::make_strand(context),
                           tcp::endpoint(boost::asio::ip::address_v4::loopback(), 0));
    const std::string address = "127.0.0.1:" + std::to_string(acceptor.local_endpoint().port());
    auto served = spawn(accept_and_read(acceptor));
    auto client = net::TcpStream::connect(address).value();
    std::array<char, 1> go{};
    EXPECT_OK(client.read_exact(go));
    EXPECT_OK(client.write_all("hello"));
    EXPECT_EQ(served.join().value(), "hello");
  });
  work.reset();
  for (std::thread& thread : threads) thread.join();
}

TEST(Asio, CancellingATaskCancelsItsOperation) {
  run_threaded([] {
    asio::IoThread io;
    boost::asio::steady_timer timer(io.context(), 1h);
    auto waiter = spawn([&] {
      EXPECT_EQ(error_of(timer.async_wait(use_wait(timer))), Errc::cancelled);
      bool has_started = false;
      const auto again = async_custom<void()>(use_wait(timer), [&](auto handler) {
        has_started = true;
        handler();
      });
      EXPECT_EQ(error_of(again), Errc::cancelled);
      EXPECT_FALSE(has_started);
    });
    poll_until([] { return is_waiting_on("Asio operation"); });
    waiter.cancel().value();
  });
}

TEST(Asio, AnOperationThatLosesASelectGoesOn) {
  run_threaded([] {
    AsioLink link;
    std::string text(6, '?');
    auto read = boost::asio::async_read(link.socket, buffer(text), use_operation(link.socket));
    for (const char* piece : {"ab", "cd", "ef"}) {
      EXPECT_EQ(select(read, async_sleep(1ms)).index(), 1U);
      link.peer.write_all(piece).value();
    }
    EXPECT_EQ(weft::wait(read), 6U);
    EXPECT_EQ(text, "abcdef");

    // A temporary is cancelled at the end of the statement, and takes nothing afterwards.
    EXPECT_EQ(select(link.socket.async_read_some(buffer(text), use_operation(link.socket)),
                     async_sleep(1ms))
                  .index(),
              1U);
    link.peer.write_all("x").value();
    EXPECT_EQ(link.socket.async_read_some(buffer(text), use_wait(link.socket)), 1U);
  });
}

TEST(Asio, CancellingIsRepeatedAndALateSuccessIsKept) {
  run_threaded([] {
    asio::IoThread io;
    int calls = 0;
    std::function<void(int, std::string)> finish;
    const auto token = use_operation(io.get_executor(), [&] {
      if (++calls == 3) std::exchange(finish, nullptr)(7, "late");
    });
    auto stubborn =
        async_custom<void(int, std::string)>(token, [&](const auto& handler) { finish = handler; });
    EXPECT_EQ(wait_for(stubborn, 1ms), std::tuple(7, std::string("late")));
    EXPECT_EQ(calls, 3);
  });
}

TEST(Asio, ExceptionsAndDroppedHandlers) {
  asio::IoThread io;
  const auto token = use_wait(io.get_executor(), [] {});
  EXPECT_OK(boost::asio::post(io.context(), token));
  EXPECT_EQ(error_of(async_custom<void()>(token, [](const auto& /*dropped*/) {})), Errc::closed);
  const auto throws = [](const auto& /*handler*/) { throw std::range_error("at the start"); };
  EXPECT_THROW((void)async_custom<void()>(token, throws), std::range_error);
  const auto fails = [](auto handler) {
    handler(std::make_exception_ptr(std::range_error("")), 0);
  };
  EXPECT_THROW((void)async_custom<void(std::exception_ptr, int)>(token, fails), std::range_error);
}

TEST(Asio, ErrorsSurviveTheRoundTrip) {
  const std::error_code expired = tls::TlsErrc::certificate_expired;
  EXPECT_EQ(asio::to_boost(expired).message(), expired.message());
  EXPECT_EQ(asio::to_std(asio::to_boost(expired)), expired);
  EXPECT_EQ(asio::to_boost(Errc::timed_out), boost::asio::error::timed_out);
  EXPECT_EQ(asio::to_boost(Errc::cancelled), boost::asio::error::operation_aborted);
  EXPECT_FALSE(asio::to_boost({}));
}

}  // namespace
}  // namespace weft::testing
