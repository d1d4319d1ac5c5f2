// Each benchmark runs on each back end. On Linux, kqueue is the tests' emulation, so its figures
// say nothing about a real one.

#include <weft/core/wait.hpp>
#include <weft/reactor.hpp>
#include <weft/scheduler.hpp>

#include <benchmark/benchmark.h>
#include <fcntl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>
#include <algorithm>
#include <array>
#include <random>

namespace {

using benchmark::State;
using weft::net::TcpListener;
using weft::net::TcpStream;
using weft::reactor::Backend;
using Body = std::function<void()>;

constexpr std::size_t block_size = 4096;
constexpr std::size_t file_blocks = 16384;

void on_one_worker(Backend backend, const Body& body) {
  weft::Scheduler({.workers = 1, .plugins = {weft::reactor::plugin({backend})}}).run([&] {
    body();
  });
}

void spawn_echo(TcpStream connection) {
  weft::spawn([stream = std::move(connection)]() mutable {
    std::array<char, 64> buffer{};
    while (const std::size_t count = stream.read(buffer).value_or(0)) {
      (void)stream.write_all({buffer.data(), count});
    }
    stream.reset();  // leaves no port in TIME_WAIT
  }).detach();
}

std::vector<TcpStream> connect_to_echoes(TcpListener& listener, std::size_t count) {
  std::vector<TcpStream> clients;
  while (clients.size() < count) {
    clients.push_back(TcpStream::connect(listener.local_address()).value());
    spawn_echo(listener.accept().value());
  }
  weft::yield();
  return clients;
}

void round_trip(TcpStream& client) {
  std::array<char, 64> message{};
  client.write_all(message).value();
  client.read_exact(message).value();
}

/// A child process that holds connections open, so that only their other ends count against our
/// limit on descriptors.
class IdleClients {
 public:
  IdleClients(const weft::net::Address& server, std::size_t count) {
    if (::pipe(leash_.data()) == 0) child_ = ::fork();
    if (child_ < 0) std::abort();
    if (child_ > 0) return;
    ::close(leash_[1]);
    for (; count > 0; --count) {
      const int client = ::socket(AF_INET, SOCK_STREAM, 0);
      if (::connect(client, server.native(), server.native_size()) != 0) ::_exit(1);
    }
    char end = 0;
    ::_exit(static_cast<int>(::read(leash_[0], &end, 1)));
  }
  IdleClients(const IdleClients&) = delete;
  IdleClients& operator=(const IdleClients&) = delete;
  ~IdleClients() {
    ::close(leash_[0]);
    ::waitpid(child_, nullptr, 0);
  }

  void hang_up() { ::close(leash_[1]); }

 private:
  std::array<int, 2> leash_{};
  pid_t child_ = -1;
};

/// Round trips of 64 bytes, one at a time, each on one of the active connections.
void echo(State& state, Backend backend, std::size_t active, std::size_t idle) {
  rlimit descriptors{};
  ::getrlimit(RLIMIT_NOFILE, &descriptors);
  descriptors.rlim_cur = std::max<rlim_t>(descriptors.rlim_cur, 2 * active + idle + 100);
  if (::setrlimit(RLIMIT_NOFILE, &descriptors) != 0) {
    return state.SkipWithError("the hard limit on open files is too low");
  }
  auto listener = TcpListener::bind("127.0.0.1:0").value();
  IdleClients idlers(listener.local_address(), idle);
  std::vector<double> microseconds;
  on_one_worker(backend, [&] {
    for (std::size_t left = idle; left > 0; --left) spawn_echo(listener.accept().value());
    std::vector<TcpStream> clients = connect_to_echoes(listener, active);
    std::minstd_rand random;
    for ([[maybe_unused]] const auto iteration : state) {
      TcpStream& client = clients[random() % active];
      const auto start = std::chrono::steady_clock::now();
      round_trip(client);
      const auto took = std::chrono::steady_clock::now() - start;
      microseconds.push_back(std::chrono::duration<double, std::micro>(took).count());
    }
    idlers.hang_up();
  });
  std::ranges::sort(microseconds);
  state.counters["p50_us"] = microseconds[microseconds.size() / 2];
  state.counters["p99_us"] = microseconds[microseconds.size() * 99 / 100];
}

/// Has `tasks` tasks each call `work(task)`, which does `each` operations, until the run is over.
void in_many_tasks(State& state, int tasks, int each, const std::function<void(int)>& work,
                   const Body& between_batches = {}) {
  while (state.KeepRunningBatch(std::int64_t{tasks} * each)) {
    if (between_batches) {
      state.PauseTiming();
      between_batches();
      state.ResumeTiming();
    }
    weft::scope([&](weft::Scope& scope) {
      for (int task = 0; task < tasks; ++task) scope.spawn([&, task] { work(task); });
    });
  }
  state.SetItemsProcessed(state.iterations());
}

/// Round trips on 64 connections at once.
void echo_saturated(State& state, Backend backend) {
  constexpr int connections = 64;
  constexpr int trips_each = 50;
  on_one_worker(backend, [&] {
    auto listener = TcpListener::bind("127.0.0.1:0").value();
    std::vector<TcpStream> clients = connect_to_echoes(listener, connections);
    in_many_tasks(state, connections, trips_each, [&](int task) {
      for (int trip = 0; trip < trips_each; ++trip) round_trip(clients[task]);
    });
  });
}

/// One connection, in writes of 64 KiB.
void stream(State& state, Backend backend) {
  std::vector<char> sent(65536);
  on_one_worker(backend, [&] {
    auto listener = TcpListener::bind("127.0.0.1:0").value();
    auto client = TcpStream::connect(listener.local_address()).value();
    weft::spawn([server = listener.accept().value(), got = sent]() mutable {
      while (server.read(got).value() > 0) {
      }
    }).detach();
    weft::yield();
    for ([[maybe_unused]] const auto iteration : state) client.write_all(sent).value();
  });
  state.SetBytesProcessed(state.iterations() * std::ssize(sent));
}

/// Round trips of a byte by plain calls, as another library makes them, with a wait before each
/// read.
void borrowed(State& state, Backend backend, bool has_watcher) {
  on_one_worker(backend, [&] {
    const auto [near, far] = weft::net::UnixStream::pair().value();
    const auto reader_of = [has_watcher](int fd) {
      return [=, watcher = weft::io::Watcher(fd)]() mutable {
        char byte = 0;
        return (has_watcher ? watcher.wait_readable() : weft::io::wait_readable(fd)) &&
               ::read(fd, &byte, 1) == 1;
      };
    };
    auto answerer = weft::spawn([&reader_of, fd = far.native_handle()] {
      for (auto read_byte = reader_of(fd); read_byte() && ::write(fd, "!", 1) == 1;) {
      }
    });
    auto read_byte = reader_of(near.native_handle());
    for ([[maybe_unused]] const auto iteration : state) {
      if (::write(near.native_handle(), "?", 1) != 1 || !read_byte()) std::abort();
    }
    (void)answerer.cancel();
  });
  state.SetItemsProcessed(state.iterations());
}

/// 64 MiB on the disk of the current folder, with no name.
weft::io::File scratch_file() {
  const std::string path = "weft-bench-" + std::to_string(::getpid());
  auto file = weft::io::File::open(path, {.write = true, .create_new = true}).value();
  ::unlink(path.c_str());
  file.write_all(std::string(file_blocks * block_size, 'x')).value();
  file.sync().value();
  return file;
}

enum class Access : std::uint8_t { cached_read, uncached_read, write };

void drop_from_cache([[maybe_unused]] const weft::io::File& file) {
#ifdef POSIX_FADV_DONTNEED
  ::posix_fadvise(file.native_handle(), 0, 0, POSIX_FADV_RANDOM);
  ::posix_fadvise(file.native_handle(), 0, 0, POSIX_FADV_DONTNEED);
#endif
}

/// Random blocks of 4 KiB, by 32 tasks at once.
void file(State& state, Backend backend, Access access) {
  constexpr int tasks = 32;
  constexpr int blocks_each = 16;
  on_one_worker(backend, [&] {
    weft::io::File file = scratch_file();
    std::minstd_rand random;
    const auto transfer_some = [&](int /*task*/) {
      std::array<char, block_size> block{};
      for (int turn = 0; turn < blocks_each; ++turn) {
        const std::uint64_t offset = random() % file_blocks * block_size;
        weft::wait(access == Access::write ? file.async_write_all_at(block, offset)
                                           : file.async_read_exact_at(block, offset))
            .value();
      }
    };
    const Body forget = [&] { drop_from_cache(file); };
    in_many_tasks(state, tasks, blocks_each, transfer_some,
                  access == Access::uncached_read ? forget : Body());
  });
}

/// Reads of 8 bytes from /dev/zero, 128 at a time, each through the back end to a callback.
void loop_operations(State& state, Backend backend) {
  const auto zero = weft::io::File::open("/dev/zero").value();
  std::array<std::array<char, 8>, 128> buffers{};
  weft::reactor::Loop loop({backend});
  const int fd = zero.native_handle();
  while (state.KeepRunningBatch(buffers.size())) {
    for (auto& buffer : buffers) loop.read_at(fd, buffer, 0, [](auto count) { count.value(); });
    loop.run();
  }
  state.SetItemsProcessed(state.iterations());
}

/// The same reads from 64 tasks.
void task_operations(State& state, Backend backend) {
  constexpr int reads_each = 256;
  on_one_worker(backend, [&] {
    auto zero = weft::io::File::open("/dev/zero").value();
    in_many_tasks(state, 64, reads_each, [&](int /*task*/) {
      std::array<char, 8> buffer{};
      for (int turn = 0; turn < reads_each; ++turn) zero.read_at(buffer, 0).value();
    });
  });
}

bool is_available(Backend backend) {
  try {
    const weft::reactor::Loop probe({backend});
    return true;
  } catch (const std::system_error&) {
    return false;
  }
}

template <class Function, class... Arguments>
auto* add(const std::string& name, Function function, Backend backend, Arguments... arguments) {
  const auto run = [=](State& state) {
    if (!is_available(backend)) return state.SkipWithError("this back end is unavailable");
    function(state, backend, arguments...);
  };
  const std::string full_name = name + "/" + std::string(to_string(backend));
  return benchmark::RegisterBenchmark(full_name.c_str(), run)
      ->UseRealTime()
      ->MeasureProcessCPUTime();
}

[[maybe_unused]] const bool registered = [] {
  for (const Backend backend : {Backend::io_uring, Backend::epoll, Backend::kqueue}) {
    add("echo", echo, backend, 1, 0)->Iterations(50'000);
    add("echo_among_10000", echo, backend, 100, 9'900)->Iterations(50'000);
    add("echo_saturated", echo_saturated, backend)->Iterations(32'000);
    add("stream", stream, backend);
    add("wait_readable", borrowed, backend, false)->Iterations(20'000);
    add("watcher", borrowed, backend, true)->Iterations(20'000);
    add("file_read_cached", file, backend, Access::cached_read)->Iterations(262'144);
    add("file_read_uncached", file, backend, Access::uncached_read)->Iterations(16'384);
    add("file_write", file, backend, Access::write)->Iterations(32'768);
    add("loop_operations", loop_operations, backend);
    add("task_operations", task_operations, backend);
  }
  return true;
}();

}  // namespace
