#include <weft/weft.hpp>

#include <array>
#include <mutex>

#include "workload.hpp"

namespace workloads::channels {
namespace {

using Sender = weft::Sender<std::int64_t>;
using Receiver = weft::Receiver<std::int64_t>;
using Sum = weft::Co<std::int64_t>;

weft::Co<void> echo(Receiver in, Sender out) {
  while (const auto counter = co_await in.async_recv()) {
    (co_await out.async_send(*counter + 1)).value();
  }
}

Sum pingpong(std::int64_t n) {
  auto [ping, pinged] = weft::channel<std::int64_t>(0);
  auto [pong, ponged] = weft::channel<std::int64_t>(0);
  auto partner = weft::spawn(echo(std::move(pinged), std::move(pong)));
  std::int64_t counter = 0;
  for (std::int64_t trip = 0; trip < n; ++trip) {
    (co_await ping.async_send(counter)).value();
    counter = (co_await ponged.async_recv()).value();
  }
  ping.close();
  (co_await partner.async_join()).value();
  co_return counter;
}

weft::Co<void> produce(Sender out, std::int64_t count) {
  for (std::int64_t item = 0; item < count; ++item) (co_await out.async_send(item)).value();
}

Sum consume(Receiver in) {
  std::int64_t sum = 0;
  while (const auto item = co_await in.async_recv()) sum += *item;
  co_return sum;
}

Sum mpmc(std::int64_t n) {
  auto [tx, rx] = weft::channel<std::int64_t>(1024);
  for (int producer = 0; producer < 4; ++producer) weft::spawn(produce(tx, n / 4)).detach();
  tx = {};
  std::array<weft::Task<std::int64_t>, 4> consumers;
  for (auto& consumer : consumers) consumer = weft::spawn(consume(rx));
  std::int64_t sum = 0;
  for (auto& consumer : consumers) sum += (co_await consumer.async_join()).value();
  co_return sum;
}

Sum select_of_four(std::int64_t n) {
  std::array<Sender, 4> out;  // kept, so that no channel closes
  std::array<Receiver, 4> in;
  for (std::size_t index = 0; index < 4; ++index) {
    std::tie(out[index], in[index]) = weft::channel<std::int64_t>(64);
    weft::spawn(produce(out[index], n / 4)).detach();
  }
  std::int64_t sum = 0;
  for (std::int64_t item = 0; item < n; ++item) {
    const auto first = co_await weft::async_select(in[0].async_recv(), in[1].async_recv(),
                                                   in[2].async_recv(), in[3].async_recv());
    sum += std::visit([](const auto& received) { return received.value(); }, first);
  }
  co_return sum;
}

weft::Co<void> add_ones(weft::Mutex& mutex, std::int64_t& count, std::int64_t rounds) {
  for (std::int64_t round = 0; round < rounds; ++round) {
    (co_await mutex.async_lock()).value();
    const std::lock_guard held(mutex, std::adopt_lock);
    ++count;
  }
}

Sum count_under_mutex(std::int64_t n) {
  weft::Mutex mutex;
  std::int64_t count = 0;
  std::array<weft::Task<>, 100> tasks;
  for (auto& task : tasks) task = weft::spawn(add_ones(mutex, count, n / 100));
  for (auto& task : tasks) (co_await task.async_join()).value();
  co_return count;
}

struct Gathering {
  weft::WaitGroup started;
  weft::WaitGroup finished;
  weft::Event gate{};
};

weft::Co<void> wait_at_gate(Gathering& gathering) {
  gathering.started.done();
  co_await gathering.gate.async_wait();
  gathering.finished.done();
}

Sum park_all(std::int64_t n) {
  Gathering gathering{weft::WaitGroup(n), weft::WaitGroup(n)};
  for (std::int64_t task = 0; task < n; ++task) weft::spawn(wait_at_gate(gathering)).detach();
  (co_await gathering.started.async_wait()).value();
  gathering.gate.set();
  (co_await gathering.finished.async_wait()).value();
  co_return n - static_cast<std::int64_t>(gathering.finished.count());
}

weft::Co<Measurement> measure(Sum work) {
  const Stopwatch stopwatch;
  const std::int64_t check = co_await std::move(work);
  co_return Measurement{stopwatch.seconds(), check};
}

template <auto Body>
Measurement timed(std::int64_t n, std::size_t workers) {
  return weft::run({.workers = workers}, measure(Body(n)));
}

const Workload pingpong_workload("pingpong", timed<pingpong>);
const Workload mpmc_workload("mpmc", timed<mpmc>);
const Workload select_workload("select", timed<select_of_four>);
const Workload mutex_workload("mutex", timed<count_under_mutex>);
const Workload parked_workload("parked", timed<park_all>);

}  // namespace
}  // namespace workloads::channels
