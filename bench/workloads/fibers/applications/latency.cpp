// How long a task that could run waits beside tasks that compute.

#include <array>
#include <atomic>

#include "compute.hpp"
#include "delays.hpp"
#include "harness.hpp"

namespace workloads::applications {
namespace {

Measurement wake_and_go_on(std::int64_t n) {
  auto [tx, rx] = weft::channel<Stopwatch>(1);
  auto woken = weft::spawn([in = std::move(rx)] {
    std::vector<double> delays;
    for (const Stopwatch& since_sent : in) delays.push_back(since_sent.seconds());
    return delays;
  });
  for (std::int64_t round = 0; round < n; ++round) {
    tx.send(Stopwatch()).value();
    compute(round, 500 * steps_per_microsecond);
  }
  tx.close();
  return percentile_of(woken.join().value(), 0.5);
}

Measurement sleep_beside_hogs(std::int64_t n) {
  std::atomic<bool> stop = false;
  std::array<weft::Task<>, 4> hogs;
  for (auto& hog : hogs) {
    hog = weft::spawn([&stop] {
      while (!stop) {
        compute(1, 20'000 * steps_per_microsecond);
        weft::yield();
      }
    });
  }
  std::vector<double> delays;
  for (std::int64_t round = 0; round < n; ++round) {
    const Stopwatch asleep;
    weft::sleep(std::chrono::milliseconds(1)).value();
    delays.push_back(asleep.seconds() - 1e-3);
  }
  stop = true;
  for (auto& hog : hogs) hog.join().value();
  return percentile_of(std::move(delays), 0.9);
}

const Workload wake_workload("wake", self_timed<wake_and_go_on>);
const Workload noisy_workload("noisy", self_timed<sleep_beside_hogs>);

}  // namespace
}  // namespace workloads::applications
