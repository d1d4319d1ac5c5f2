// Calls that repeat a system call, against a peer that never makes them wait.

#include <fcntl.h>
#include <sys/socket.h>
#include <unistd.h>

#include "fixture.hpp"

namespace weft::testing {
namespace {

constexpr std::size_t mebibyte = std::size_t{1} << 20;
constexpr std::size_t transfer_mebibytes = 12;
constexpr std::size_t transfer_size = transfer_mebibytes * mebibyte;

/// Calls `visit` with a maker of each kind of long transfer, on devices that are always ready.
void for_each_long_transfer(auto visit) {
  std::string memory(transfer_size, '\0');
  const std::vector<io::Bytes> pieces(transfer_size / 4096, io::Bytes(memory.data(), 4096));
  const auto with_reader = [&](const char* name, auto make) {
    SCOPED_TRACE(name);
    auto zeros = io::PipeReader::adopt(::open("/dev/zero", O_RDONLY | O_CLOEXEC)).value();
    io::BufferedReader buffered(zeros, transfer_size);
    visit([&] { return make(zeros, buffered); });
  };
  with_reader("read_exact", [&](auto& zeros, auto&) { return zeros.async_read_exact(memory); });
  with_reader("read_all", [](auto& zeros, auto&) { return zeros.async_read_all(transfer_size); });
  with_reader("read_line", [](auto&, auto& buffered) { return buffered.async_read_line(); });
  with_reader("buffered", [&](auto&, auto& buffered) { return buffered.async_read_exact(memory); });

  auto sink = io::PipeWriter::adopt(::open("/dev/null", O_WRONLY | O_CLOEXEC)).value();
  SCOPED_TRACE("a write");
  visit([&] { return sink.async_write_all(memory); });
  visit([&] { return sink.async_write_all_vectored(pieces); });
}

/// A clock on which each check-in of the calling thread takes a whole turn.
class HastyClock final : public ManualClock, private Hooks {
  void between_tasks() noexcept override { advance(1ms); }

  ThreadHooks hooks_{*this};
};

enum class Form : std::uint8_t { fiber, coroutine };

Co<std::error_code> await_transfer(auto make, Duration limit) {
  const Deadline deadline(limit);
  co_return error_of(co_await make());
}

Task<std::error_code> start_transfer(Form form, auto make, Duration limit = 1h) {
  if (form == Form::coroutine) return weft::spawn(await_transfer(make, limit));
  return weft::spawn(std::function<std::error_code()>([make, limit] {
    const Deadline deadline(limit);
    return error_of(weft::wait(make()));
  }));
}

class LongTransfer : public OnEachBackend {
 protected:
  /// Calls `check` in a task, with a function that starts a transfer in another, for each kind.
  void check_each(auto check) const {
    HastyClock clock;
    const auto body = [&] {
      for (const Form form : {Form::fiber, Form::coroutine}) {
        SCOPED_TRACE(form == Form::fiber ? "fiber" : "coroutine");
        for_each_long_transfer([&](auto make) {
          check([&](Duration limit) { return start_transfer(form, make, limit); });
        });
      }
    };
    run(body, {.mode = Mode::current_thread, .clock = &clock});
  }
};
INSTANTIATE_TEST_SUITE_P(, LongTransfer,
                         ::testing::Values(Backend::io_uring, Backend::epoll, Backend::kqueue),
                         [](const auto& test) { return std::string(to_string(test.param)); });

using StartTransfer = std::function<Task<std::error_code>(Duration limit)>;

TEST_P(LongTransfer, GivesWayBetweenItsSteps) {
  check_each([](const StartTransfer& start_one) {
    auto transfer = start_one(1h);
    std::size_t turns = 0;
    for (; !transfer.finished(); ++turns) weft::yield();
    EXPECT_GE(turns, transfer_mebibytes / 2);
    EXPECT_NE(transfer.join().value(), Errc::timed_out);
  });
}

TEST_P(LongTransfer, SeesACancellation) {
  check_each([](const StartTransfer& start_one) {
    auto transfer = start_one(1h);
    for (int turn = 0; turn < 4; ++turn) weft::yield();
    transfer.request_cancel();
    EXPECT_EQ(transfer.join().value(), Errc::cancelled);
  });
}

TEST_P(LongTransfer, SeesItsDeadline) {
  check_each([](const StartTransfer& start_one) {
    EXPECT_EQ(start_one(8ms).join().value(), Errc::timed_out);
  });
}

TEST_P(LongTransfer, SeesItsDeadlineOnAPlainThread) {
  HastyClock clock;
  const UseClock use(clock);
  for_each_long_transfer(
      [](auto make) { EXPECT_EQ(error_of(weft::wait_for(make(), 4ms)), Errc::timed_out); });
}

TEST_P(LongTransfer, LetsAnotherArmWin) {
  HastyClock clock;
  const UseClock use(clock);
  for_each_long_transfer(
      [](auto make) { EXPECT_EQ(weft::select_in_order(make(), async_sleep(4ms)).index(), 1U); });
}

/// Each read gives one byte, so a short text takes more than one step.
struct Trickle {
  Trickle() {
    std::array<int, 2> ends{};
    EXPECT_EQ(::socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends.data()), 0);
    reader = io::PipeReader::adopt(ends[0]).value();
    writer = io::PipeWriter::adopt(ends[1]).value();
  }

  void send() {
    for (const char& byte : text) ASSERT_EQ(::write(writer.native_handle(), &byte, 1), 1);
  }

  const std::string text = pattern(150);
  std::string received = std::string(text.size(), '\0');
  io::PipeReader reader;
  io::PipeWriter writer;
};

TEST_P(LongTransfer, AReadThatTimesOutBetweenStepsConsumesNothing) {
  run([] {
    Trickle link;
    const auto check = [&](auto& reader) {
      link.send();
      EXPECT_EQ(error_of(wait_for(reader.async_read_exact(link.received), 0s)), Errc::timed_out);
      EXPECT_TRUE(wait_for(reader.async_read_exact(link.received), 0s));
      EXPECT_EQ(std::exchange(link.received, std::string(link.text.size(), '\0')), link.text);
    };
    check(link.reader);
    io::BufferedReader buffered(link.reader);
    check(buffered);
  });
}

TEST_P(LongTransfer, NeedsNoNewEventForItsNextStep) {
  const auto body = [] {
    Trickle link;
    auto reading = start([&] { EXPECT_TRUE(link.reader.read_exact(link.received)); });
    await_io_waits();
    link.send();
    EXPECT_TRUE(reading.join());
    EXPECT_EQ(link.received, link.text);
  };
  run(body, {.mode = Mode::current_thread});
}

TEST_P(LongTransfer, AWriteThatTimesOutBetweenStepsGoesOnWhereItStopped) {
  run([] {
    Connection link = connected();
    const std::string text = pattern(10'000);
    std::vector<io::Bytes> pieces;
    pieces.reserve(text.size());
    for (const char& byte : text) pieces.emplace_back(&byte, 1);
    auto write = link.client.async_write_all_vectored(pieces);
    EXPECT_EQ(error_of(wait_for(write, 0s)), Errc::timed_out);
    EXPECT_GT(write.written(), 0U);
    EXPECT_TRUE(weft::wait(write));
    EXPECT_EQ(write.written(), text.size());
    link.client.close();
    EXPECT_EQ(link.server.read_all().value(), text);
  });
}

}  // namespace
}  // namespace weft::testing
