// Rounds of 2,000 loopback connections to an echo server (500 under a sanitizer), with random
// sizes, resets, timeouts and cancellations. What comes back must be what went out, and no
// descriptor may be left open.
//
//   weft-stress-reactor BACKEND DURATION     one round, and more until DURATION has passed

#include <weft/core.hpp>
#include <weft/core/detail/compiler.hpp>
#include <weft/core/detail/diagnostics.hpp>
#include <weft/core/detail/settings.hpp>
#include <weft/reactor.hpp>
#include <weft/scheduler.hpp>
#include <weft/timers.hpp>

#include <sys/stat.h>
#include <algorithm>
#include <array>
#include <cstdio>
#include <functional>
#include <random>

#include "reactor/refusal.hpp"
#include "support/seed.hpp"

namespace {

using weft::Errc;
using weft::Result;
using weft::net::TcpListener;
using weft::net::TcpStream;
using weft::reactor::Backend;
using Random = std::mt19937_64;
using Microseconds = std::chrono::microseconds;

// Twice as many descriptors fit the usual limit of 1,024.
constexpr int clients_at_once = 100;
constexpr int connections_each = WEFT_ASAN || WEFT_TSAN ? 5 : 20;
constexpr std::size_t longest_message = 200'000;

enum class Ending : std::uint8_t { orderly, reset, cancelled };

struct Totals {
  std::atomic<std::uint64_t> connected{0};
  std::atomic<std::uint64_t> bytes_checked{0};
  std::atomic<std::uint64_t> timeouts{0};
  std::atomic<std::uint64_t> cancellations{0};
} totals;

void require(bool holds, const char* claim) {
  if (!holds) weft::detail::fatal(std::string("it should be so that ") + claim);
}

weft::Task<void> start(std::function<void()> body) { return weft::spawn(std::move(body)); }

/// Repeats a wait under short deadlines until something else ends it.
template <class Op>
auto through_timeouts(Random& random, Op&& op) {
  for (Microseconds limit(random() % 500 + 1);; limit *= 4) {
    auto result = weft::wait_for(op, limit);
    if (result || result.error() != Errc::timed_out) return result;
    ++totals.timeouts;
  }
}

void echo(TcpStream& stream, Random random) {
  std::vector<char> buffer(std::size_t{256} << random() % 8);
  while (const std::size_t got = through_timeouts(random, stream.async_read(buffer)).value_or(0)) {
    if (!through_timeouts(random, stream.async_write_all({buffer.data(), got}))) return;
  }
}

/// Ends only if no connection is lost.
void serve(TcpListener& listener, Random random) {
  for (int left = clients_at_once * connections_each; left > 0; --left) {
    weft::spawn([stream = through_timeouts(random, listener.async_accept()).value(),
                 seed = random()]() mutable {
      echo(stream, Random(seed));
    }).detach();
  }
}

/// Adds to `got` until the end of the stream or a cancellation.
void receive(TcpStream& stream, std::string& got, std::size_t enough, Random random) {
  std::vector<char> buffer(std::size_t{256} << random() % 8);
  while (got.size() < enough) {
    const Result<std::size_t> count = through_timeouts(random, stream.async_read(buffer));
    if (!count && count.error() == Errc::cancelled) return void(++totals.cancellations);
    if (count.value() == 0) return;
    got.append(buffer.data(), *count);
  }
}

void converse(const weft::net::Address& server, std::string_view noise, Random& random) {
  constexpr std::size_t everything = longest_message + 1;
  const std::size_t size = random() % (random() % 20 == 0 ? longest_message : 3000);
  const std::string_view sent = noise.substr(random() % (noise.size() - size), size);
  const auto ending = static_cast<Ending>(random() % 3);

  auto stream = TcpStream::connect(server).value();
  ++totals.connected;
  auto writer = start([&, own = Random(random())]() mutable {
    const Result<void> done = through_timeouts(own, stream.async_write_all(sent));
    require(done || (ending == Ending::reset && done.error() == Errc::closed), "a write succeeds");
    if (ending != Ending::reset) stream.shutdown(weft::net::Shutdown::write).value();
  });

  std::string got;
  if (ending == Ending::cancelled) {
    auto reader = start([&, seed = random()] { receive(stream, got, everything, Random(seed)); });
    weft::sleep(Microseconds(random() % 1000)).value();
    require(reader.cancel().has_value(), "a cancelled reader ends well");
  }
  receive(stream, got, ending == Ending::reset ? size / 2 : everything, Random(random()));
  if (ending == Ending::reset) stream.reset();
  require(writer.join().has_value(), "a writer ends well");
  require(ending == Ending::reset ? sent.starts_with(got) : sent == got,
          "the echo is what was sent");
  totals.bytes_checked += got.size();
}

void run_round(Backend backend, std::string_view noise, Random& random) {
  const auto queue_depth = static_cast<std::uint32_t>(random() % 2 == 0 ? 8 : 256);
  weft::Scheduler scheduler(
      {.workers = 2 + random() % 2,
       .plugins = {weft::timers::plugin(), weft::reactor::plugin({backend, queue_depth})},
       .always_migrate = random() % 4 == 0});
  scheduler.run([&] {
    auto listener = TcpListener::bind("127.0.0.1:0").value();
    std::vector<weft::Task<void>> tasks;
    tasks.push_back(start([&, seed = random()] { serve(listener, Random(seed)); }));
    for (int client = 0; client < clients_at_once; ++client) {
      tasks.push_back(start([&, own = Random(random())]() mutable {
        for (int left = connections_each; left > 0; --left) {
          converse(listener.local_address(), noise, own);
        }
      }));
    }
    for (auto& task : tasks) require(task.join().has_value(), "no task throws");
  });
}

/// Sockets alone for kqueue, whose emulation keeps descriptors of its own.
int count_descriptors(Backend backend) {
  int count = 0;
  for (int fd = 0; fd < 2048; ++fd) {
    struct stat status{};
    if (::fstat(fd, &status) == 0 && (backend != Backend::kqueue || S_ISSOCK(status.st_mode))) {
      ++count;
    }
  }
  return count;
}

}  // namespace

int main(int argc, char** argv) {
  constexpr std::array backends{Backend::io_uring, Backend::epoll, Backend::kqueue};
  constexpr int skipped = 77;
  const auto* backend =
      std::ranges::find(backends, argc == 3 ? argv[1] : "", weft::reactor::to_string);
  const auto duration = weft::detail::parse_duration(argc == 3 ? argv[2] : "");
  if (backend == backends.end() || !duration) {
    std::fputs("usage: weft-stress-reactor io_uring|epoll|kqueue DURATION\n", stderr);
    return 2;
  }
  if (const auto refusal = weft::testing::refusal_of(*backend)) {
    std::puts(refusal->c_str());
    return skipped;
  }

  Random random(weft::testing::seed());
  std::string noise(2 * longest_message, '\0');
  for (char& byte : noise) byte = static_cast<char>(random());
  const int descriptors = count_descriptors(*backend);
  const weft::TimePoint end = weft::deadline_after(*duration);
  do {
    run_round(*backend, noise, random);
    require(count_descriptors(*backend) == descriptors, "no descriptor is left open");
  } while (weft::Clock::now() < end);
  std::printf("%s connections, %s bytes checked, %s timeouts, %s cancellations\n",
              std::to_string(totals.connected).c_str(),
              std::to_string(totals.bytes_checked).c_str(), std::to_string(totals.timeouts).c_str(),
              std::to_string(totals.cancellations).c_str());
}
