// Pairs of tasks that take turns, so that each wait parks, and ends long before its limit.

#include "harness.hpp"

namespace workloads::applications {
namespace {

Sum take_turns(const weft::Receiver<std::int64_t>& in, const weft::Sender<std::int64_t>& out,
               bool asks, std::int64_t rounds) {
  std::int64_t waits = 0;
  for (std::int64_t round = 0; round < rounds; ++round) {
    if (asks) (co_await out.async_send(1)).value();
    waits += (co_await weft::async_timeout(std::chrono::seconds(5), in.async_recv())).value();
    if (!asks) (co_await out.async_send(1)).value();
  }
  co_return waits;
}

Sum wait_in_pairs(std::int64_t n) {
  constexpr std::int64_t tasks = 100;
  std::vector<std::pair<weft::Sender<std::int64_t>, weft::Receiver<std::int64_t>>> inboxes(tasks);
  for (auto& inbox : inboxes) inbox = weft::channel<std::int64_t>(1);
  const auto one_task = [&inboxes, n](std::int64_t task) {
    return take_turns(inboxes[static_cast<std::size_t>(task)].second,
                      inboxes[static_cast<std::size_t>(task ^ 1)].first, task % 2 == 0, n / tasks);
  };
  co_return co_await sum_of_tasks(tasks, one_task);
}

const Workload timeout_workload("timeout", timed<wait_in_pairs>);

}  // namespace
}  // namespace workloads::applications
