// How long a task that could run waits beside tasks that compute.

#include <array>
#include <atomic>

#include "compute.hpp"
#include "delays.hpp"
#include "harness.hpp"

namespace workloads::applications {
namespace {

weft::Co<std::vector<double>> note_delays(weft::Receiver<Stopwatch> in) {
  std::vector<double> delays;
  while (const auto since_sent = co_await in.async_recv()) delays.push_back(since_sent->seconds());
  co_return delays;
}

weft::Co<Measurement> wake_and_go_on(std::int64_t n) {
  auto [tx, rx] = weft::channel<Stopwatch>(1);
  auto woken = weft::spawn(note_delays(std::move(rx)));
  for (std::int64_t round = 0; round < n; ++round) {
    const Stopwatch since_sent;
    (co_await tx.async_send(since_sent)).value();
    compute(round, 500 * steps_per_microsecond);
  }
  tx.close();
  auto delays = co_await woken.async_join();
  co_return percentile_of(std::move(delays).value(), 0.5);
}

weft::Co<void> hog_a_worker(const std::atomic<bool>& stop) {
  while (!stop) {
    compute(1, 20'000 * steps_per_microsecond);
    co_await weft::async_yield();
  }
}

weft::Co<Measurement> sleep_beside_hogs(std::int64_t n) {
  std::atomic<bool> stop = false;
  std::array<weft::Task<>, 4> hogs;
  for (auto& hog : hogs) hog = weft::spawn(hog_a_worker(stop));
  std::vector<double> delays;
  for (std::int64_t round = 0; round < n; ++round) {
    const Stopwatch asleep;
    (co_await weft::async_sleep(std::chrono::milliseconds(1))).value();
    delays.push_back(asleep.seconds() - 1e-3);
  }
  stop = true;
  for (auto& hog : hogs) (co_await hog.async_join()).value();
  co_return percentile_of(std::move(delays), 0.9);
}

const Workload wake_workload("wake", self_timed<wake_and_go_on>);
const Workload noisy_workload("noisy", self_timed<sleep_beside_hogs>);

}  // namespace
}  // namespace workloads::applications
