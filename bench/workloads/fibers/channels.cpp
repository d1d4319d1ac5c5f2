#include <weft/weft.hpp>

#include <array>
#include <mutex>

#include "workload.hpp"

namespace workloads::channels {
namespace {

using Sender = weft::Sender<std::int64_t>;
using Receiver = weft::Receiver<std::int64_t>;

std::int64_t pingpong(std::int64_t n) {
  auto [ping, pinged] = weft::channel<std::int64_t>(0);
  auto [pong, ponged] = weft::channel<std::int64_t>(0);
  auto echo = weft::spawn([in = std::move(pinged), out = std::move(pong)] {
    for (const std::int64_t counter : in) out.send(counter + 1).value();
  });
  std::int64_t counter = 0;
  for (std::int64_t trip = 0; trip < n; ++trip) {
    ping.send(counter).value();
    counter = ponged.recv().value();
  }
  ping.close();
  echo.join().value();
  return counter;
}

void start_producer(Sender sender, std::int64_t count) {
  weft::spawn([out = std::move(sender), count] {
    for (std::int64_t item = 0; item < count; ++item) out.send(item).value();
  }).detach();
}

std::int64_t mpmc(std::int64_t n) {
  auto [tx, rx] = weft::channel<std::int64_t>(1024);
  for (int producer = 0; producer < 4; ++producer) start_producer(tx, n / 4);
  tx = {};
  std::array<weft::Task<std::int64_t>, 4> consumers;
  for (auto& consumer : consumers) {
    consumer = weft::spawn([in = rx] {
      std::int64_t sum = 0;
      for (const std::int64_t item : in) sum += item;
      return sum;
    });
  }
  std::int64_t sum = 0;
  for (auto& consumer : consumers) sum += consumer.join().value();
  return sum;
}

std::int64_t select_of_four(std::int64_t n) {
  std::array<Sender, 4> out;  // kept, so that no channel closes
  std::array<Receiver, 4> in;
  for (std::size_t index = 0; index < 4; ++index) {
    std::tie(out[index], in[index]) = weft::channel<std::int64_t>(64);
    start_producer(out[index], n / 4);
  }
  std::int64_t sum = 0;
  for (std::int64_t item = 0; item < n; ++item) {
    const auto first = weft::select(in[0].async_recv(), in[1].async_recv(), in[2].async_recv(),
                                    in[3].async_recv());
    sum += std::visit([](const auto& received) { return received.value(); }, first);
  }
  return sum;
}

std::int64_t count_under_mutex(std::int64_t n) {
  weft::Mutex mutex;
  std::int64_t count = 0;
  std::array<weft::Task<>, 100> tasks;
  for (auto& task : tasks) {
    task = weft::spawn([&mutex, &count, rounds = n / 100] {
      for (std::int64_t round = 0; round < rounds; ++round) {
        const std::lock_guard held(mutex);
        ++count;
      }
    });
  }
  for (auto& task : tasks) task.join().value();
  return count;
}

std::int64_t park_all(std::int64_t n) {
  weft::WaitGroup started(n);
  weft::WaitGroup finished(n);
  weft::Event gate;
  for (std::int64_t task = 0; task < n; ++task) {
    weft::spawn([&] {
      started.done();
      gate.wait().value();
      finished.done();
    }).detach();
  }
  started.wait().value();
  gate.set();
  finished.wait().value();
  return n - static_cast<std::int64_t>(finished.count());
}

template <auto Body>
Measurement timed(std::int64_t n, std::size_t workers) {
  return weft::run({.workers = workers}, [n] {
    const Stopwatch stopwatch;
    const std::int64_t check = Body(n);
    return Measurement{stopwatch.seconds(), check};
  });
}

const Workload pingpong_workload("pingpong", timed<pingpong>);
const Workload mpmc_workload("mpmc", timed<mpmc>);
const Workload select_workload("select", timed<select_of_four>);
const Workload mutex_workload("mutex", timed<count_under_mutex>);
const Workload parked_workload("parked", timed<park_all>);

}  // namespace
}  // namespace workloads::channels
