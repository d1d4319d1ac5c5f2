#include <sys/resource.h>
#include <unistd.h>

#include <csignal>
#include <fstream>
#include <thread>

#include "client.hpp"
#include "http2_session.hpp"
#include "program.hpp"
#include "support/await_parked.hpp"

namespace lisp::testing {
namespace {

constexpr const char* server_source = R"((define hits (counter))
(define gate (future))
(define (spin) (spin))
(define (deep) (+ 1 (deep)))
(define (watch work) (finally (lambda () (print 'began) (work)) (lambda () (print 'ended))))
(define (handle method path headers body)
  (cond ((= path "/count") (let ((n (add! hits 1))) (str n (on-worker?))))
        ((= path "/show") (list 201 (str method headers)))
        ((= path "/define") (define hits 0))
        ((= path "/deep") (deep))
        ((= path "/number") 5)
        ((= path "/status") (list 99 "no"))
        ((= path "/wait") (watch (lambda () (join gate))))
        ((= path "/spin") (watch spin))
        ((= path "/stubborn") (finally str (lambda () (print 'began) (join gate))))
        ((= path "/untidy") (finally (lambda () (watch spin)) (lambda () (error "untidy"))))
        ((= path "/hoard") (try (lambda () (hoard 20)) print) (join gate))
        ((= path "/open") (str (complete gate "opened")))))
(define (hoard n) (spawn (lambda () (join gate))) (if (> n 0) (hoard (- n 1)) (print "no limit")))
(define listener (listen "127.0.0.1:0"))
(print (address listener))
(serve listener handle)
(count hits))";

class Server : public ::testing::Test {
 protected:
  explicit Server(const gc::HeapOptions& options = stressed, weft::Config settings = two_workers())
      : program(options), config(std::move(settings)) {}

  // An answer shows that `serve` has begun, and so catches the signal.
  void SetUp() override { ASSERT_EQ(client.get("/count"), "200 1#t"); }
  void TearDown() override { stop(); }

  std::string stop() {
    if (!thread.joinable()) return result;
    std::raise(SIGTERM);
    thread.join();
    return result;
  }

  Program program;
  weft::Config config;
  std::string result;
  std::thread thread{[this] { result = program.run(server_source, config); }};
  const std::string address = program.next_line();
  Client client{address};
};

TEST_F(Server, PassesRequestsToTheHandler) {
  EXPECT_EQ(client.finish(client.start("/show", "PUT", "hi")),
            "201 PUT((:scheme http) (:authority localhost) (note hi))");
  EXPECT_EQ(client.finish(client.start("/show", "HEAD")), "201 ");
  EXPECT_EQ(client.finish(client.start("/count", "GET", std::string(40'000, 'x'))),
            "431 Request too large\n");
  std::vector<int> streams(40);
  for (int& stream : streams) stream = client.start("/count");
  for (const int stream : streams) EXPECT_TRUE(client.finish(stream).starts_with("200 "));
  EXPECT_EQ(stop(), "41");
}

TEST_F(Server, AnErrorIsA500ForItsStreamAlone) {
  const int waiting = client.start("/wait");
  ::testing::internal::CaptureStderr();
  for (const char* path : {"/define", "/deep", "/number", "/status"}) {
    EXPECT_EQ(client.get(path), "500 Internal Server Error\n");
  }
  const std::string log = ::testing::internal::GetCapturedStderr();
  EXPECT_CONTAINS(log.substr(0, log.find('\n')), "t.lisp:9: ");
  EXPECT_CONTAINS(log, "sealed");
  EXPECT_CONTAINS(log, "t.lisp:4: recursion");
  EXPECT_CONTAINS(log, "t.lisp:6: expected a string or (status string), not 5");
  EXPECT_EQ(client.get("/open"), "200 #t");
  EXPECT_EQ(client.finish(waiting), "200 opened");
  EXPECT_EQ(client.get("/count"), "200 2#t");
}

TEST_F(Server, AResetOrAClosedConnectionCancelsTheHandler) {
  for (const char* path : {"/wait", "/spin"}) {
    const int stream = client.start(path);
    EXPECT_EQ(program.next_line(), "began");
    client.reset(stream);
    EXPECT_EQ(program.next_line(), "ended");

    Client leaving(address);
    leaving.start(path);
    EXPECT_EQ(program.next_line(), "began");
    leaving.socket.close();
    EXPECT_EQ(program.next_line(), "ended");
  }
  EXPECT_EQ(client.get("/count"), "200 2#t");
}

TEST_F(Server, AHandlerShowsWithItsLispNameAndEndsWithTheServer) {
  client.start("/wait");
  weft::testing::await_parked(weft::WaitKind::future);
  EXPECT_EQ(std::ranges::count_if(weft::snapshot_tasks(),
                                  [](const weft::TaskSnapshot& task) {
                                    return task.name == "handle" &&
                                           task.spawn_site.file == "t.lisp" &&
                                           task.spawn_site.line == 6 &&
                                           task.state == weft::TaskState::waiting &&
                                           task.waits.at(0).kind == weft::WaitKind::future;
                                  }),
            1);
  EXPECT_EQ(stop(), "1");
}

TEST_F(Server, AnErrorInTheCleanUpOfACancelledHandlerIsReported) {
  client.start("/untidy");
  EXPECT_EQ(program.next_line(), "began");
  ::testing::internal::CaptureStderr();
  stop();
  EXPECT_EQ(::testing::internal::GetCapturedStderr(), "t.lisp:16: untidy\n");
}

TEST_F(Server, AStoppingServerSaysWhichRequestsItHasSeen) {
  const int stream = client.start("/wait");
  EXPECT_EQ(program.next_line(), "began");
  stop();
  EXPECT_EQ(client.finish(stream), "connection closed");
  ASSERT_TRUE(client.goaway);
  EXPECT_EQ(client.goaway->error_code, NGHTTP2_NO_ERROR);
  EXPECT_EQ(client.goaway->last_stream_id, stream);
}

TEST(Session, TrailersDoNotPassForHeaders) {
  using namespace std::string_view_literals;
  Http2Session session;
  session.receive(NGHTTP2_CLIENT_MAGIC);
  session.receive("\0\0\0\4\0\0\0\0\0"sv);                   // SETTINGS
  session.receive("\0\0\6\1\4\0\0\0\1\x83\x86\x84\1\1h"sv);  // HEADERS: POST http://h/
  session.receive("\0\0\5\1\5\0\0\0\1\0\1a\1b"sv);           // HEADERS, END_STREAM: "a: b"
  const auto requests = session.take_events().requests;
  ASSERT_EQ(requests.size(), 1U);
  EXPECT_EQ(requests[0].second.headers.back().first, ":authority");
}

struct UnstressedServer : Server {
  UnstressedServer() : Server({}) {}
};

TEST_F(UnstressedServer, HandlersThatOutliveTheirStreamsAreLimited) {
  for (std::size_t count = 0; count < 2 * Http2Session::max_streams; ++count) {
    const int stream = client.start("/stubborn");
    EXPECT_EQ(program.next_line(), "began");
    client.reset(stream);
  }
  EXPECT_EQ(client.get("/count"), "REFUSED_STREAM");
  EXPECT_EQ(Client(address).get("/open"), "200 #t");
}

class ServerWithHugeStacks : public Server {
 protected:
  static constexpr std::size_t stack_size = std::size_t{256} << 20;

  ServerWithHugeStacks()
      : Server({}, {.workers = 1, .stack_size = stack_size, .max_extra_workers = 0}) {
    getrlimit(RLIMIT_AS, &original_);
  }
  ~ServerWithHugeStacks() override { allow_more_stacks(); }

  bool refuse_more_stacks() const {
    rlim_t pages = 0;
    if (!(std::ifstream("/proc/self/statm") >> pages)) return false;
    const rlimit tight{pages * static_cast<rlim_t>(getpagesize()) + stack_size / 2,
                       original_.rlim_max};
    return setrlimit(RLIMIT_AS, &tight) == 0;
  }
  void allow_more_stacks() const { setrlimit(RLIMIT_AS, &original_); }

 private:
  rlimit original_{};
};

TEST_F(ServerWithHugeStacks, ATaskAHandlerOrAConnectionThatGetsNoStackFailsAlone) {
  if (!refuse_more_stacks()) GTEST_SKIP() << "the address space cannot be limited";
  const int hoarding = client.start("/hoard");
  EXPECT_CONTAINS(program.next_line(), "t.lisp:19: weft: cannot map more fiber stacks");
  ::testing::internal::CaptureStderr();
  EXPECT_EQ(client.get("/count"), "500 Internal Server Error\n");
  EXPECT_EQ(weft::net::TcpStream::connect(address).value().read_all(), "");
  allow_more_stacks();
  EXPECT_EQ(Client(address).get("/open"), "200 #t");
  EXPECT_EQ(client.finish(hoarding), "200 opened");
  stop();
  const std::string log = ::testing::internal::GetCapturedStderr();
  EXPECT_CONTAINS(log, "a handler failed: weft: cannot map more fiber stacks");
  EXPECT_CONTAINS(log, "a connection failed: weft: cannot map more fiber stacks");
}

TEST_F(Server, AClientThatDoesNotSpeakHttp2IsDropped) {
  auto stranger = weft::net::TcpStream::connect(address).value();
  ASSERT_TRUE(stranger.write_all("GET / HTTP/1.1\r\nHost: localhost\r\n\r\n"));
  EXPECT_TRUE(stranger.read_all());
  EXPECT_EQ(client.get("/count"), "200 2#t");
}

}  // namespace
}  // namespace lisp::testing
