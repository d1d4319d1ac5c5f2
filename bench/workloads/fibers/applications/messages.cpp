// Long-lived tasks that pass work over channels.

#include "compute.hpp"
#include "harness.hpp"

namespace workloads::applications {
namespace {

using Sender = weft::Sender<std::int64_t>;
using Receiver = weft::Receiver<std::int64_t>;

void start_source(Sender sender, std::int64_t count) {
  weft::spawn([out = std::move(sender), count] {
    for (std::int64_t item = 0; item < count; ++item) out.send(item).value();
  }).detach();
}

void start_stage(Receiver receiver, Sender sender, std::int64_t steps) {
  weft::spawn([in = std::move(receiver), out = std::move(sender), steps] {
    for (const std::int64_t item : in) out.send(compute(item, steps)).value();
  }).detach();
}

std::int64_t sum_until_closed(const Receiver& in) {
  std::int64_t sum = 0;
  for (const std::int64_t item : in) sum += item;
  return sum;
}

template <std::int64_t Steps>
std::int64_t pipeline(std::int64_t n) {
  auto [head, tail] = weft::channel<std::int64_t>(16);
  for (int stage = 0; stage < 4; ++stage) {
    auto [tx, rx] = weft::channel<std::int64_t>(16);
    start_stage(std::move(tail), std::move(tx), Steps);
    tail = std::move(rx);
  }
  start_source(std::move(head), n);
  return sum_until_closed(tail);
}

template <std::int64_t Steps>
std::int64_t pool(std::int64_t n) {
  auto [jobs, job_queue] = weft::channel<std::int64_t>(64);
  auto [results, result_queue] = weft::channel<std::int64_t>(64);
  for (int task = 0; task < 8; ++task) start_stage(job_queue, results, Steps);
  results = {};
  start_source(std::move(jobs), n);
  return sum_until_closed(result_queue);
}

std::int64_t ask_an_actor(std::int64_t n) {
  auto [tx, rx] = weft::channel<Sender>(64);
  weft::spawn([requests = std::move(rx)] {
    for (const Sender& reply : requests) reply.send(1).value();
  }).detach();
  return sum_of_tasks(100, [actor = std::move(tx), n](std::int64_t) {
    std::int64_t answers = 0;
    for (std::int64_t request = 0; request < n / 100; ++request) {
      auto [reply, answer] = weft::channel<std::int64_t>(1);
      (void)actor.send(std::move(reply));  // a failure closes `answer`
      answers += answer.recv_for(std::chrono::seconds(5)).value();
    }
    return answers;
  });
}

const Workload pipeline_workload("pipeline", timed<pipeline<steps_per_microsecond / 2>>);
const Workload pipeline_5us_workload("pipeline-5us", timed<pipeline<5 * steps_per_microsecond>>);
const Workload pipeline_50us_workload("pipeline-50us", timed<pipeline<50 * steps_per_microsecond>>);
const Workload pool_workload("pool", timed<pool<steps_per_microsecond>>);
const Workload pool_5us_workload("pool-5us", timed<pool<5 * steps_per_microsecond>>);
const Workload pool_50us_workload("pool-50us", timed<pool<50 * steps_per_microsecond>>);
const Workload actor_workload("actor", timed<ask_an_actor>);

}  // namespace
}  // namespace workloads::applications
