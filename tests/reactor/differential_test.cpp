// Random socket programs, several at a time so that they share batches. Each is built so that
// timing cannot change what its two ends see. So that must be the same on every back end, and each
// byte must be the one that was sent.

#include <random>

#include "reactor/crowd.hpp"
#include "support/seed.hpp"

namespace weft::testing {
namespace {

using Transcript = std::vector<std::string>;

class SocketProgram {
 public:
  SocketProgram(std::uint64_t seed, std::string_view bytes) : random_(seed), bytes_(bytes) {
    Connection link = connected_with_small_buffers();
    ends_ = {End{"client", std::move(link.client)}, End{"server", std::move(link.server)}};
  }

  Transcript run() {
    constexpr std::array steps{
        &SocketProgram::converse,       &SocketProgram::converse,    &SocketProgram::send_ahead,
        &SocketProgram::trickle,        &SocketProgram::cancel_read, &SocketProgram::time_out,
        &SocketProgram::lose_a_select,  &SocketProgram::peek,        &SocketProgram::hand_over,
        &SocketProgram::cancel_a_flood,
    };
    constexpr std::array endings{&SocketProgram::half_close, &SocketProgram::reset,
                                 &SocketProgram::close_unread, &SocketProgram::close_cleanly,
                                 &SocketProgram::close_under_a_reader};
    for (int step = 0; step < 12; ++step) play(steps.at(draw(steps.size())));
    play(endings.at(draw(endings.size())));
    return std::move(transcript_);
  }

 private:
  struct End {
    std::string name;
    TcpStream stream;
    std::size_t sent = 0;
    std::size_t received = 0;
  };

  void play(void (SocketProgram::*step)()) {
    if (draw(2) == 0) std::swap(ends_[0], ends_[1]);
    (this->*step)();
  }

  std::size_t draw(std::size_t bound) { return random_() % bound; }
  std::size_t draw_size() { return 1 + draw(std::array<std::size_t, 3>{8, 200, 5000}[draw(3)]); }
  // In each step `near` reads and `far` writes, unless it says otherwise.
  End& near() { return ends_[0]; }
  End& far() { return ends_[1]; }
  std::size_t pending() { return far().sent - near().received; }

  void note(const End& end, const std::string& what) {
    transcript_.push_back(end.name + ": " + what);
  }
  static std::string text_of(std::error_code error) { return error ? error.message() : "fine"; }

  std::string_view bytes_at(std::size_t offset, std::size_t size) const {
    return bytes_.substr(offset, size);
  }

  std::error_code write(End& end, std::size_t size, bool in_pieces) {
    const std::string_view data = bytes_at(end.sent, size);
    const std::array<io::Bytes, 2> halves{data.substr(0, size / 2), data.substr(size / 2)};
    std::size_t written = 0;
    const Result<void> result = in_pieces ? end.stream.write_all_vectored(halves, &written)
                                          : end.stream.write_all(data, &written);
    end.sent += written;
    return error_of(result);
  }
  void send(std::size_t size) {
    note(far(), "wrote " + std::to_string(size) + ", " + text_of(write(far(), size, draw(2) == 0)));
  }

  void check_off(End& end, std::string_view got) const {
    EXPECT_TRUE(got == bytes_at(end.received, got.size())) << end.name << " at " << end.received;
    end.received += got.size();
  }

  /// Reads `size` bytes, by `read_exact` or in whatever pieces they come.
  std::error_code read(End& end, std::size_t size, bool exactly) const {
    std::string buffer(size, '\0');
    if (exactly) {
      const Result<void> result = end.stream.read_exact(buffer);
      if (result) check_off(end, buffer);
      return error_of(result);
    }
    while (size > 0) {
      const Result<std::size_t> count = end.stream.read({buffer.data(), size});
      if (count.value_or(0) == 0) return count ? io::IoErrc::end_of_stream : count.error();
      check_off(end, {buffer.data(), *count});
      size -= *count;
    }
    return {};
  }

  /// `near` reads, and has probably parked by the time that `meanwhile` is called.
  void read_while(std::size_t size, const std::function<void(Task<void>&)>& meanwhile) {
    const bool exactly = draw(2) == 0;
    // An interrupted loop of reads would have got more or less, so it starts with nothing there.
    if (!exactly && size > pending()) {
      size -= pending();
      catch_up();
    }
    const std::size_t before = near().received;
    std::error_code error;
    auto reader = start([&] { error = read(near(), size, exactly); });
    for (std::size_t turns = draw(4); turns > 0; --turns) weft::yield();
    meanwhile(reader);
    // A task that is cancelled before it starts never runs.
    if (const auto joined = reader.join(); !joined) error = Errc::cancelled;
    note(near(), "read " + std::to_string(near().received - before) + ", " + text_of(error));
  }
  void catch_up() {
    if (pending() > 0) note(near(), "caught up, " + text_of(read(near(), pending(), draw(2) == 0)));
  }
  void await_arrival() {
    std::string buffer(pending(), '\0');
    while (near().stream.peek(buffer).value() < buffer.size()) weft::yield();
    EXPECT_TRUE(buffer == bytes_at(near().received, buffer.size()));
  }

  void converse() {
    const std::size_t size = draw_size();
    for (std::size_t turns = 1 + draw(8); turns > 0; --turns) {
      read_while(pending() + size, [&](Task<void>&) { send(size); });
      std::swap(ends_[0], ends_[1]);
    }
  }
  void send_ahead() {
    catch_up();
    const std::size_t size = draw_size();
    read_while(1 + draw(size), [&](Task<void>&) { send(size); });
  }
  void trickle() {
    constexpr std::size_t pieces = 3;
    const std::size_t size = draw_size();
    read_while(pending() + pieces * size, [&](Task<void>&) {
      for (std::size_t piece = 0; piece < pieces; ++piece) {
        draw(4) == 0 ? weft::sleep(200us).value() : weft::yield();
        send(size);
      }
    });
  }
  void cancel_read() {
    read_while(pending() + draw_size(), [](Task<void>& reader) { reader.request_cancel(); });
  }
  void time_out() {
    std::string buffer(pending() + 1, '\0');
    note(near(), text_of(error_of(wait_for(near().stream.async_read_exact(buffer), 200us))));
  }
  void lose_a_select() {
    for (std::size_t losses = 1 + draw(12); losses > 0; --losses) {
      const auto winner = weft::select_in_order(near().stream.async_read_all(), AfterTheOthers());
      note(near(), "arm " + std::to_string(winner.index()));
    }
  }
  void peek() {
    catch_up();
    send(draw_size());
    await_arrival();
  }
  void hand_over() {
    const net::ReleasedSocket released = near().stream.release().value();
    near().stream = TcpStream::adopt(released.fd).value();
    note(near(), "came back, " + text_of(error_of(near().stream.put_back(released.unread))));
  }
  /// A slow reader takes a little of more than the buffers hold, and then all that went out.
  void cancel_a_flood() {
    if (std::exchange(has_flooded_, true)) return;
    catch_up();
    std::error_code error;
    auto writer = start([&] { error = write(far(), 1'000'000, false); });
    note(near(), "sipped, " + text_of(read(near(), draw_size(), true)));
    writer.request_cancel();
    EXPECT_TRUE(writer.join());
    note(far(), "flooded, " + text_of(error));
    note(near(), "drained, " + text_of(read(near(), pending(), false)));
  }

  /// What a connection that the peer has left does from then on.
  void note_the_aftermath() {
    catch_up();
    note(near(), "then " + text_of(read(near(), 1, false)));
    std::error_code error;
    while (!error) error = write(near(), 1, false);
    note(near(), "writing ended, " + text_of(error));
  }
  /// Leaves nothing under way to `far`, and has what is under way to `near` arrive.
  void settle() {
    std::swap(ends_[0], ends_[1]);
    catch_up();
    std::swap(ends_[0], ends_[1]);
    await_arrival();
  }
  void half_close() {
    read_while(pending() + 1, [&](Task<void>&) {
      note(far(), "shut, " + text_of(error_of(far().stream.shutdown(net::Shutdown::write))));
    });
    catch_up();
    note(far(), "wrote, " + text_of(write(far(), 1, false)));
    std::swap(ends_[0], ends_[1]);
    send_ahead();
    catch_up();
  }
  void reset() {
    settle();
    read_while(pending() + 1, [&](Task<void>&) { far().stream.reset(); });
    note_the_aftermath();
  }
  void close_unread() {
    settle();
    std::swap(ends_[0], ends_[1]);
    peek();
    std::swap(ends_[0], ends_[1]);
    read_while(pending() + 1, [&](Task<void>&) { far().stream.close(); });
    note_the_aftermath();
  }
  void close_cleanly() {
    settle();
    read_while(pending() + 1, [&](Task<void>&) { far().stream.close(); });
    note_the_aftermath();
  }
  void close_under_a_reader() {
    catch_up();
    read_while(1, [&](Task<void>&) { near().stream.close(); });
    std::swap(ends_[0], ends_[1]);
    note_the_aftermath();
  }

  std::mt19937_64 random_;
  std::string_view bytes_;
  std::array<End, 2> ends_;
  bool has_flooded_ = false;
  Transcript transcript_;
};

TEST(Differential, BothEndsSeeTheSameOnEveryBackEnd) {
  constexpr std::size_t programs = 24;
  const std::uint64_t first_seed = seed();
  const std::string bytes = pattern(2'000'000);
  std::optional<std::array<Transcript, programs>> reference;
  for (const Backend backend : {Backend::epoll, Backend::io_uring, Backend::kqueue}) {
    if (refusal_of(backend)) continue;
    for (Config config :
         {Config{.mode = Mode::deterministic, .seed = first_seed}, Config{.workers = 3}}) {
      const bool must_batch = backend == Backend::io_uring && config.mode == Mode::deterministic;
      config.plugins = {timers::plugin(), reactor::plugin({backend, small_queue})};
      std::array<Transcript, programs> seen;
      Scheduler(config).run([&] {
        std::vector<Task<void>> tasks;
        tasks.reserve(programs);
        for (std::size_t index = 0; index < programs; ++index) {
          tasks.push_back(
              start([&, index] { seen[index] = SocketProgram(first_seed + index, bytes).run(); }));
        }
        join_each(tasks);
        EXPECT_TRUE(!must_batch || reactor_metric("batched_total").at(0) > 0);
      });
      if (!reference) reference = seen;
      for (std::size_t index = 0; index < programs; ++index) {
        EXPECT_EQ(seen[index], (*reference)[index]) << to_string(backend) << ", program " << index;
      }
    }
  }
}

}  // namespace
}  // namespace weft::testing
