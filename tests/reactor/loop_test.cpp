#include <fcntl.h>
#include <sys/socket.h>

#include "reactor/fixture.hpp"

namespace weft::testing {
namespace {

using reactor::Loop;
using Count = Result<std::size_t>;

WEFT_ON_EACH_BACKEND(Standalone);

TEST_P(Standalone, AcceptsConnectsReadsAndWrites) {
  Loop loop({GetParam(), small_queue});
  const auto listener = TcpListener::bind("127.0.0.1:0").value();
  const int client = ::socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK, 0);
  std::array<char, 16> buffer{};
  std::string got;
  loop.accept(listener.native_handle(), [&](Count accepted) {
    const int server = static_cast<int>(accepted.value());
    loop.read(server, buffer, [&, server](Count count) {
      got.assign(buffer.data(), count.value());
      ::close(server);
    });
    loop.write(client, "ping", [](Count count) { EXPECT_EQ(count.value(), 4U); });
  });
  loop.connect(client, listener.local_address(), [](Count done) { EXPECT_TRUE(done); });
  EXPECT_EQ(loop.pending(), 2U);
  loop.run();
  EXPECT_EQ(got, "ping");
  EXPECT_EQ(loop.pending(), 0U);
  ::close(client);
}

TEST_P(Standalone, ACancelledReadLeavesTheBytesForTheNext) {
  Loop loop({GetParam(), small_queue});
  auto pipe = io::pipe().value();
  std::array<char, 4> buffer{};
  std::vector<Count> results;
  const auto note = [&](Count count) { results.push_back(count); };
  const Loop::Id first = loop.read(pipe.reader.native_handle(), buffer, note);
  EXPECT_EQ(loop.run_once(Clock::now() + 1ms), 0U);
  EXPECT_TRUE(pipe.writer.write_all("abc"));
  EXPECT_TRUE(loop.cancel(first));
  EXPECT_FALSE(loop.cancel(first));
  EXPECT_FALSE(loop.cancel(loop.read(pipe.reader.native_handle(), buffer, note)));
  EXPECT_TRUE(results.empty());
  loop.run();

  loop.wait_readable(pipe.reader.native_handle(), note);
  EXPECT_FALSE(loop.cancel(first)) << "an old id must not hit a new operation";
  pipe.writer.close();
  loop.run();
  ASSERT_EQ(results.size(), 3U);
  EXPECT_EQ(error_of(results[0]), Errc::cancelled);
  EXPECT_EQ(results[1].value(), 3U);
  EXPECT_TRUE(results[2]);
}

TEST_P(Standalone, DoesMoreFileOperationsThanItsQueueHolds) {
  const TemporaryFolder folder;
  const auto file = io::File::create(folder / "file").value();
  const int fd = file.native_handle();
  const std::string sent = pattern(100);
  std::string got(sent.size(), '\0');
  const auto one_byte = [](Count count) { EXPECT_EQ(count.value(), 1U); };
  Loop loop({GetParam(), 2});
  for (std::size_t at = 0; at < sent.size(); ++at) {
    loop.write_at(fd, {&sent[at], 1}, at, [&, at](Count count) {
      one_byte(count);
      loop.read_at(fd, {&got[at], 1}, at, one_byte);
    });
  }
  loop.sync(fd, [](Count done) { EXPECT_TRUE(done); });
  loop.sync(-1, [](Count done) { EXPECT_EQ(error_of(done), os(EBADF)); });
  loop.run();
  EXPECT_EQ(got, sent);
}

// As a spare worker does, which submits its batch and exits.
TEST_P(Standalone, ReadsFromTheDiskOutliveTheThreadThatSubmittedThem) {
  constexpr std::size_t piece = 131072;
  const TemporaryFolder folder;
  auto file = io::File::create(folder / "file").value();
  const std::string sent = pattern(8 * piece);
  std::string got(sent.size(), '\0');
  EXPECT_TRUE(file.write_all(sent));
  EXPECT_TRUE(file.sync());
  Loop loop({GetParam(), small_queue});
  for (int round = 0; round < 8; ++round) {
    ::posix_fadvise(file.native_handle(), 0, 0, POSIX_FADV_DONTNEED);
    for (std::size_t at = 0; at < sent.size(); at += piece) {
      loop.read_at(file.native_handle(), {&got[at], piece}, at, [&, at](Count count) {
        ASSERT_EQ(error_of(count), std::error_code());
        EXPECT_EQ(got.compare(at, *count, sent, at, *count), 0);
      });
    }
    std::thread([&] { loop.run_once(TimePoint()); }).join();
    loop.run();
  }
}

// A client gets this by chance, when the system picks the port of a server that is down.
TEST_P(Standalone, AConnectionToItselfIsRefused) {
  Loop loop({GetParam(), small_queue});
  const auto socket = TcpStream::adopt(::socket(AF_INET, SOCK_STREAM, 0)).value();
  const net::Address any_port = net::Address::parse("127.0.0.1:0").value();
  ASSERT_EQ(::bind(socket.native_handle(), any_port.native(), any_port.native_size()), 0);
  Count result;
  loop.connect(socket.native_handle(), socket.local_address(), [&](Count done) { result = done; });
  loop.run();
  EXPECT_EQ(error_of(result), os(ECONNREFUSED));
}

TEST_P(Standalone, DestroyingItWaitsForFilesAndCallsNothing) {
  const TemporaryFolder folder;
  const auto file = io::File::create(folder / "file").value();
  const auto pipe = io::pipe().value();
  {
    Loop loop({GetParam(), small_queue});
    loop.write_at(file.native_handle(), "abc", 0, [](Count) { ADD_FAILURE(); });
    loop.wait_readable(pipe.reader.native_handle(), [](Count) { ADD_FAILURE(); });
  }
  EXPECT_EQ(file.size().value(), 3U);
}

TEST_P(Standalone, OtherThreadsPostAndStop) {
  Loop loop({GetParam(), small_queue});
  const auto pipe = io::pipe().value();
  loop.wait_readable(pipe.reader.native_handle(), [](Count) { ADD_FAILURE(); });
  std::atomic<int> ran = 0;
  std::thread other([&] {
    for (int sent = 1; sent <= 100; ++sent) {
      loop.post([&] { ++ran; });
      while (ran < sent) std::this_thread::yield();
    }
    loop.stop();
  });
  loop.run();
  other.join();
  EXPECT_EQ(ran, 100);
  EXPECT_EQ(loop.pending(), 1U);
}

TEST_P(Standalone, StaysUsableAfterAnException) {
  Loop loop({GetParam(), small_queue});
  bool ran = false;
  loop.post([&] { loop.run(); });
  loop.post([&] { ran = true; });
  EXPECT_THROW(loop.run(), std::logic_error);
  EXPECT_THROW(loop.wait_readable(0, nullptr), std::invalid_argument);
  loop.run();
  EXPECT_TRUE(ran);
}

}  // namespace
}  // namespace weft::testing
