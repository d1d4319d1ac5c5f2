#pragma once

#include <weft/core.hpp>
#include <weft/reactor.hpp>
#include <weft/scheduler.hpp>
#include <weft/timers.hpp>

#include <gtest/gtest.h>
#include <csignal>
#include <filesystem>
#include <functional>
#include <string>

#include "reactor/in_child.hpp"
#include "reactor/refusal.hpp"
#include "support/await_parked.hpp"

namespace weft::testing {

using namespace std::chrono_literals;
using net::TcpListener;
using net::TcpStream;
using reactor::Backend;

/// Runs on every back end, and skips one that the system refuses.
class OnEachBackend : public ::testing::TestWithParam<Backend> {
 protected:
  void SetUp() override {
    // For the reactor that plain threads share.
    ::setenv("WEFT_REACTOR", std::string(to_string(GetParam())).c_str(), 1);
    if (const auto refusal = refusal_of(GetParam())) GTEST_SKIP() << *refusal;
  }
  void TearDown() override { ::unsetenv("WEFT_REACTOR"); }

  Config with_plugins(Config config, std::uint32_t queue_depth = small_queue) const {
    config.plugins = {timers::plugin(), reactor::plugin({GetParam(), queue_depth})};
    return config;
  }

  void run(const std::function<void()>& body, Config config = {.workers = 2},
           std::uint32_t queue_depth = small_queue) const {
    Scheduler(with_plugins(std::move(config), queue_depth)).run([&] { body(); });
  }
};

#define WEFT_ON_EACH_BACKEND(Suite)                                                               \
  using Suite = OnEachBackend;                                                                    \
  INSTANTIATE_TEST_SUITE_P(, Suite,                                                               \
                           ::testing::Values(Backend::io_uring, Backend::epoll, Backend::kqueue), \
                           [](const auto& test) { return std::string(to_string(test.param)); })

inline Task<void> start(std::function<void()> body) { return weft::spawn(std::move(body)); }

/// Lets other tasks run until `count` waiters are parked on I/O.
inline void await_io_waits(std::size_t count = 1) {
  while (count_parked(WaitKind::io) < count) weft::yield();
}

/// Lets other tasks run until an inspector would show a wait whose name ends so.
inline void await_wait_named(const std::string& ending) {
  for (;; weft::yield()) {
    for (const TaskSnapshot& task : snapshot_tasks()) {
      if (!task.waits.empty() && task.waits[0].name.ends_with(ending)) return;
    }
  }
}

inline void join_each(std::vector<Task<void>>& tasks) {
  for (Task<void>& task : tasks) EXPECT_TRUE(task.join());
}

class TemporaryFolder {
 public:
  TemporaryFolder() {
    if (!::mkdtemp(path_.data())) throw std::system_error(errno, std::system_category(), path_);
  }
  TemporaryFolder(const TemporaryFolder&) = delete;
  TemporaryFolder& operator=(const TemporaryFolder&) = delete;
  ~TemporaryFolder() { std::filesystem::remove_all(path_); }

  std::string operator/(const std::string& name) const { return path_ + "/" + name; }

 private:
  std::string path_ = ::testing::TempDir() + "weft-XXXXXX";
};

struct Connection {
  TcpStream client;
  TcpStream server;
};

inline Connection connect_to(TcpListener& listener) {
  TcpStream client = TcpStream::connect(listener.local_address()).value();
  return {std::move(client), listener.accept().value()};
}

inline Connection connected() {
  auto listener = TcpListener::bind("127.0.0.1:0").value();
  return connect_to(listener);
}

inline Connection connected_with_small_buffers() {
  auto listener = TcpListener::bind("127.0.0.1:0").value();
  listener.set_receive_buffer_size(65536).value();
  Connection link = connect_to(listener);
  link.client.set_send_buffer_size(65536).value();
  return link;
}

/// Not by weft's calls, since on a slow machine the task would give way between two of those.
inline void send_from_each_client_at_once(std::vector<Connection>& links, std::string_view text) {
  for (const Connection& link : links) {
    EXPECT_EQ(::write(link.client.native_handle(), text.data(), text.size()), std::ssize(text));
  }
}

/// As the last arm of a select, it wins as soon as the others have been enlisted.
class AfterTheOthers final : public Operation {
 public:
  bool try_complete() override { return was_reached_; }
  bool enlist(Ticket /*ticket*/) noexcept override {
    was_reached_ = true;
    return false;
  }
  void withdraw() noexcept override {}
  WaitTarget describe() const override { return {}; }
  static Result<void> take(Outcome outcome) noexcept { return to_result(outcome); }

 private:
  bool was_reached_ = false;
};

/// Gives the stream a home on the caller's reactor, by a read that has to wait.
inline void begin_watching(TcpStream& stream) {
  EXPECT_EQ(weft::select_in_order(stream.async_read_all(), AfterTheOthers()).index(), 1U);
  weft::yield();  // A worker with nothing else to do submits its batch.
}

/// What one `read` gives, or the error's message in angle brackets.
template <class Source>
std::string read_some(Source& source) {
  std::array<char, 256> buffer{};
  const Result<std::size_t> count = source.read(buffer);
  return count ? std::string(buffer.data(), *count) : "<" + count.error().message() + ">";
}

template <class T>
std::error_code error_of(const Result<T>& result) {
  return result ? std::error_code() : result.error();
}

inline std::error_code os(int number) { return {number, std::system_category()}; }

/// Bytes in which a loss, a repeat or a swap shows.
inline std::string pattern(std::size_t size) {
  std::string bytes(size, '\0');
  char* const data = bytes.data();
  for (std::size_t at = 0; at < size; ++at) data[at] = static_cast<char>(at + at / 251);
  return bytes;
}

}  // namespace weft::testing
