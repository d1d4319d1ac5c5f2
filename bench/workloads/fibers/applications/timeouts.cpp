// Pairs of tasks that take turns, so that each wait parks, and ends long before its limit.

#include "harness.hpp"

namespace workloads::applications {
namespace {

std::int64_t wait_in_pairs(std::int64_t n) {
  constexpr std::int64_t tasks = 100;
  std::vector<std::pair<weft::Sender<std::int64_t>, weft::Receiver<std::int64_t>>> inboxes(tasks);
  for (auto& inbox : inboxes) inbox = weft::channel<std::int64_t>(1);
  return sum_of_tasks(tasks, [&inboxes, n](std::int64_t task) {
    const auto& in = inboxes[static_cast<std::size_t>(task)].second;
    const auto& out = inboxes[static_cast<std::size_t>(task ^ 1)].first;
    const bool asks = task % 2 == 0;
    std::int64_t waits = 0;
    for (std::int64_t round = 0; round < n / tasks; ++round) {
      if (asks) out.send(1).value();
      waits += weft::timeout(std::chrono::seconds(5), [&] { return in.recv(); }).value();
      if (!asks) out.send(1).value();
    }
    return waits;
  });
}

const Workload timeout_workload("timeout", timed<wait_in_pairs>);

}  // namespace
}  // namespace workloads::applications
