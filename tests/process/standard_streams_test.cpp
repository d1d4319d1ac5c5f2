// Standard input and output, of every kind, beside others who use them.

#include <fcntl.h>
#include <sys/socket.h>
#include <termios.h>
#include <cstdio>

#include "reactor/fixture.hpp"

namespace weft::testing {
namespace {

enum class Kind : std::uint8_t { terminal, pipe, socket, file };

void write_blocking(int fd, std::string_view text) {
  ASSERT_EQ(::write(fd, text.data(), text.size()), static_cast<ssize_t>(text.size()));
}

std::string read_blocking(int fd, std::size_t size) {
  std::string text(size, '\0');
  std::size_t done = 0;
  for (ssize_t count = 0; done < size && (count = ::read(fd, &text[done], size - done)) > 0;) {
    done += static_cast<std::size_t>(count);
  }
  return text.substr(0, done);
}

bool is_blocking(int fd) { return (::fcntl(fd, F_GETFL) & O_NONBLOCK) == 0; }

/// Puts something in the place of a standard descriptor while it lives.
class Redirection {
 public:
  Redirection(int standard, Kind kind) : standard_(standard), saved_(::dup(standard)) {
    std::fflush(nullptr);
    const auto [near, far] = open_ends(kind);
    ::dup2(near, standard);
    ::close(near);
    far_ = far;
  }
  Redirection(const Redirection&) = delete;
  Redirection& operator=(const Redirection&) = delete;
  ~Redirection() {
    ::dup2(saved_, standard_);
    ::close(saved_);
    hang_up();
  }

  /// The other end.
  int far() const { return far_; }
  void hang_up() { ::close(std::exchange(far_, -1)); }

 private:
  std::array<int, 2> open_ends(Kind kind) const {
    std::array<int, 2> ends{};
    if (kind == Kind::terminal) {
      ends[1] = ::posix_openpt(O_RDWR | O_NOCTTY | O_CLOEXEC);
      ::unlockpt(ends[1]);
      ends[0] = ::open(::ptsname(ends[1]), O_RDWR | O_NOCTTY);
      termios raw{};
      ::tcgetattr(ends[0], &raw);
      ::cfmakeraw(&raw);
      ::tcsetattr(ends[0], TCSANOW, &raw);
    } else if (kind == Kind::pipe) {
      EXPECT_EQ(::pipe2(ends.data(), O_CLOEXEC), 0);
      if (standard_ != STDIN_FILENO) std::swap(ends[0], ends[1]);
    } else if (kind == Kind::socket) {
      EXPECT_EQ(::socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()), 0);
    } else {
      for (int& end : ends) end = ::open((folder_ / "file").c_str(), O_RDWR | O_CREAT, 0600);
    }
    return ends;
  }

  const TemporaryFolder folder_;
  const int standard_;
  const int saved_;
  int far_ = -1;
};

constexpr std::array waiting_kinds{Kind::terminal, Kind::pipe, Kind::socket};

void expect_input_is_left_to_others(Kind kind, const std::function<io::PipeReader()>& open) {
  const Redirection input(STDIN_FILENO, kind);
  io::PipeReader stream = open();
  std::array<char, 5> five{};
  if (kind != Kind::file) {
    auto reader = start([&] { EXPECT_EQ(error_of(stream.read(five)), Errc::cancelled); });
    await_io_waits();
    EXPECT_TRUE(reader.cancel());
    EXPECT_EQ(weft::select_in_order(stream.async_read(five), AfterTheOthers()).index(), 1U);
  }
  EXPECT_TRUE(is_blocking(STDIN_FILENO));
  write_blocking(input.far(), "child");
  auto child =
      io::Process::start({.program = "head", .arguments = {"-c5"}, .output = io::Redirect::pipe});
  EXPECT_EQ(child.value().output().read_all().value(), "child");

  write_blocking(input.far(), "we");
  EXPECT_FALSE(wait_for(stream.async_read_exact(five), 1ms));
  write_blocking(input.far(), "ft!shell");
  EXPECT_TRUE(stream.read_exact(five));
  EXPECT_EQ(std::string_view(five.data(), five.size()), "weft!");
  EXPECT_EQ(read_blocking(STDIN_FILENO, 5), "shell");
}

void expect_output_waits_and_spares_printf(Kind kind) {
  const std::string sent = pattern(400'000);
  std::string lines;
  for (int line = 0; line < 5000; ++line) lines += "line " + std::to_string(line) + "\n";
  const Redirection output(STDERR_FILENO, kind);
  io::PipeWriter stream = io::standard_error().value();

  std::size_t written = 0;
  auto writer = start([&] { (void)stream.write_all(sent, &written); });
  await_io_waits();
  EXPECT_TRUE(writer.cancel());
  EXPECT_LT(written, sent.size());

  auto reader =
      spawn_blocking([&] { return read_blocking(output.far(), sent.size() + lines.size()); });
  EXPECT_TRUE(stream.write_all(std::string_view(sent).substr(written)));
  EXPECT_EQ(std::fprintf(stderr, "%s", lines.c_str()), static_cast<int>(lines.size()));
  EXPECT_TRUE(reader.join().value() == sent + lines);
}

io::PipeReader open_input() { return io::standard_input().value(); }

WEFT_ON_EACH_BACKEND(StandardStreams);

TEST_P(StandardStreams, InputCanBeCancelledAndTakesOnlyWhatIsRead) {
  run([] {
    for (const Kind kind : {Kind::terminal, Kind::pipe, Kind::socket, Kind::file}) {
      expect_input_is_left_to_others(kind, open_input);
      expect_input_is_left_to_others(kind, [] { return io::PipeReader::adopt(0).value(); });
    }
  });
}

TEST_P(StandardStreams, OutputCanBeCancelledAndLeavesPrintfWhole) {
  run([] { std::ranges::for_each(waiting_kinds, expect_output_waits_and_spares_printf); });
}

// As when they belong to another user, and on other systems than Linux.
TEST_P(StandardStreams, ThatCannotBeOpenedAgainDoTheSame) {
  in_child([&] {
    refuse_calls({SYS_dup3}, EACCES);
    run([] {
      for (const Kind kind : {Kind::terminal, Kind::pipe}) {
        expect_input_is_left_to_others(kind, open_input);
        expect_output_waits_and_spares_printf(kind);
      }
    });
  });
}

TEST_P(StandardStreams, EndWhenTheOtherSideGoes) {
  run([] {
    for (const Kind kind : {Kind::pipe, Kind::socket}) {
      Redirection input(STDIN_FILENO, kind);
      auto reader = start([] { EXPECT_EQ(open_input().read_all().value(), "last"); });
      await_io_waits();
      write_blocking(input.far(), "last");
      input.hang_up();
      EXPECT_TRUE(reader.join());
      EXPECT_EQ(open_input().read_all().value(), "");

      Redirection output(STDERR_FILENO, kind);
      output.hang_up();
      EXPECT_EQ(error_of(io::standard_error().value().write("x")), os(EPIPE));
    }
  });
}

TEST(StandardFile, KeepsItsPositionForOthersAlsoWhenItIsNotCached) {
  in_child([] {
    refuse_calls({SYS_preadv2}, EOPNOTSUPP);
    const std::string text = pattern(700'000);
    const Redirection input(STDIN_FILENO, Kind::file);
    write_blocking(input.far(), text);
    std::string piece(1000, '\0');
    {
      io::PipeReader stream = open_input();
      EXPECT_FALSE(weft::try_select(stream.async_read(piece)));
      EXPECT_EQ(read_blocking(STDIN_FILENO, 1000), text.substr(0, 1000));
      EXPECT_TRUE(stream.read_exact(piece));
      EXPECT_EQ(piece, text.substr(1000, 1000));
      ::lseek(STDIN_FILENO, 300'000, SEEK_SET);
      EXPECT_EQ(error_of(stream.read_all(5)), io::IoErrc::too_large);
    }
    io::PipeReader stream = open_input();
    EXPECT_TRUE(stream.read_all().value() == text.substr(300'000));
    EXPECT_FALSE(weft::try_select(stream.async_read(piece)));
    EXPECT_TRUE(io::read_file("/proc/self/comm"));  // By now it has probably found the end.
    write_blocking(input.far(), "more");
    EXPECT_EQ(read_some(stream), "more");
  });
}

TEST(StandardFile, IsWrittenInTurnWithPrintf) {
  std::string seen;
  {
    const Redirection output(STDOUT_FILENO, Kind::file);
    for (const char* word : {"one ", "two "}) {
      std::fputs(word, stdout);
      std::fflush(stdout);
      (void)io::standard_output().value().write_all("weft ");
    }
    seen = read_blocking(output.far(), 100);
  }
  EXPECT_EQ(seen, "one weft two weft ");
}

TEST(StandardDescriptor, MayBeTheNullDeviceButNotClosedOrAFolder) {
  const Redirection restored(STDIN_FILENO, Kind::pipe);
  EXPECT_EQ(error_of(io::PipeWriter::adopt(STDIN_FILENO)), os(EBADF));
  const auto make_input = [](const char* path, int flags) {
    ::close(STDIN_FILENO);
    ASSERT_EQ(::open(path, flags), STDIN_FILENO);
  };
  make_input("/dev/null", O_RDWR);
  EXPECT_EQ(open_input().read_all().value(), "");
  EXPECT_TRUE(io::PipeWriter::adopt(STDIN_FILENO).value().write_all(pattern(100'000)));
  make_input("/", O_RDONLY);
  EXPECT_EQ(error_of(io::PipeReader::adopt(STDIN_FILENO)), os(EISDIR));
  EXPECT_EQ(::close(STDIN_FILENO), 0);
  EXPECT_EQ(error_of(io::standard_input()), os(EBADF));
}

TEST(Adopting, AStandardPipeEndsItButKeepsTheNumberTaken) {
  const Redirection output(STDERR_FILENO, Kind::pipe);
  io::standard_error().value().close();
  EXPECT_TRUE(io::PipeWriter::adopt(STDERR_FILENO).value().write_all("bye"));
  EXPECT_EQ(read_blocking(output.far(), 100), "bye");
  write_blocking(STDERR_FILENO, "unheard");
}

TEST(Adopting, ADuplicateLeavesTheOriginalBlocking) {
  for (const Kind kind : waiting_kinds) {
    const Redirection input(STDIN_FILENO, kind);
    const int number = ::dup(STDIN_FILENO);
    auto stream = io::PipeReader::adopt(number).value();
    EXPECT_EQ(stream.native_handle(), number);
    EXPECT_TRUE(is_blocking(STDIN_FILENO));
    std::array<char, 1> byte{};
    EXPECT_FALSE(weft::try_select(stream.async_read(byte)));
    // For a terminal this is the master, which cannot be opened again.
    auto far = io::PipeWriter::adopt(::dup(input.far())).value();
    EXPECT_TRUE(far.write_all("x"));
    EXPECT_EQ(read_some(stream), "x");
    EXPECT_TRUE(is_blocking(input.far()));
  }
}

}  // namespace
}  // namespace weft::testing
