// Long-lived tasks that pass work over channels.

#include "compute.hpp"
#include "harness.hpp"

namespace workloads::applications {
namespace {

using Sender = weft::Sender<std::int64_t>;
using Receiver = weft::Receiver<std::int64_t>;

weft::Co<void> source(Sender out, std::int64_t count) {
  for (std::int64_t item = 0; item < count; ++item) (co_await out.async_send(item)).value();
}

weft::Co<void> stage(Receiver in, Sender out, std::int64_t steps) {
  while (const auto item = co_await in.async_recv()) {
    (co_await out.async_send(compute(*item, steps))).value();
  }
}

Sum sum_until_closed(const Receiver& in) {
  std::int64_t sum = 0;
  while (const auto item = co_await in.async_recv()) sum += *item;
  co_return sum;
}

template <std::int64_t Steps>
Sum pipeline(std::int64_t n) {
  auto [head, tail] = weft::channel<std::int64_t>(16);
  for (int index = 0; index < 4; ++index) {
    auto [tx, rx] = weft::channel<std::int64_t>(16);
    weft::spawn(stage(std::move(tail), std::move(tx), Steps)).detach();
    tail = std::move(rx);
  }
  weft::spawn(source(std::move(head), n)).detach();
  co_return co_await sum_until_closed(tail);
}

template <std::int64_t Steps>
Sum pool(std::int64_t n) {
  auto [jobs, job_queue] = weft::channel<std::int64_t>(64);
  auto [results, result_queue] = weft::channel<std::int64_t>(64);
  for (int task = 0; task < 8; ++task) {
    weft::spawn(stage(job_queue, results, Steps)).detach();
  }
  results = {};
  weft::spawn(source(std::move(jobs), n)).detach();
  co_return co_await sum_until_closed(result_queue);
}

weft::Co<void> answer_requests(weft::Receiver<Sender> requests) {
  for (;;) {
    const auto reply = co_await requests.async_recv();
    if (!reply) co_return;
    (co_await reply->async_send(1)).value();
  }
}

Sum make_requests(weft::Sender<Sender> actor, std::int64_t count) {
  std::int64_t answers = 0;
  for (std::int64_t request = 0; request < count; ++request) {
    auto [reply, answer] = weft::channel<std::int64_t>(1);
    (void)co_await actor.async_send(std::move(reply));  // a failure closes `answer`
    answers += (co_await weft::async_timeout(std::chrono::seconds(5), answer.async_recv())).value();
  }
  co_return answers;
}

Sum ask_an_actor(std::int64_t n) {
  auto [tx, rx] = weft::channel<Sender>(64);
  weft::spawn(answer_requests(std::move(rx))).detach();
  const auto client = [&actor = tx, n](std::int64_t) { return make_requests(actor, n / 100); };
  co_return co_await sum_of_tasks(100, client);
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
