#include <map>

#include "corpus.hpp"

namespace corpus {
namespace {

void reply_after_timeout() {
  const auto reply = std::make_shared<Queue>(0, "reply");
  const auto gave_up = std::make_shared<weft::Event>();
  start("stuck backend", [=] {
    std::ignore = gave_up->wait();
    reply->send();
  });
  std::ignore = reply->out.recv_for(1ms);
  gave_up->set();
}

void a_reply_for_each_request() {
  for (int request = 0; request < 100; ++request) {
    start("stuck backend " + std::to_string(request),
          [reply = std::make_shared<Queue>()] { reply->send(); });
  }
}

void never_closed() {
  const auto jobs = std::make_shared<Queue>(0, "jobs");
  for (int count = 0; count < 3; ++count) {
    start("stuck worker", [=] {
      for (const int job : jobs->out) std::ignore = job;
    });
  }
  run_to_end("producer", [=] { jobs->send(); });
}

void joined_before_closing() {
  start("stuck owner", [] {
    Queue jobs(0, "jobs");
    auto worker = weft::spawn("stuck worker", [&] {
      for (const int job : jobs.out) std::ignore = job;
    });
    jobs.send();
    worker.join().value();
    jobs.in.close();
  });
}

void crossed_selects() {
  struct State {
    Queue to_left{0, "to left"};
    Queue to_right{0, "to right"};
    weft::Event shutdown{"shutdown"};
  };
  const auto state = std::make_shared<State>();
  const auto tell = [state](const Queue& other) {
    std::ignore =
        weft::select(other.in.async_send(1), state->shutdown.async_wait());  // tells the other
  };
  start("stuck left", [=] { tell(state->to_right); });
  start("stuck right", [=] { tell(state->to_left); });
}

void both_wait_for_an_answer() {
  const auto calls = std::make_shared<Queue>(0, "calls");
  const auto answers = std::make_shared<Queue>(0, "answers");
  start("stuck client", [=] {
    for (int call = 0; call < 2; ++call) {
      calls->send();
      answers->receive();
    }
  });
  start("stuck server", [=] {
    calls->receive();
    answers->send();
    calls->receive();  // a bad request, which it drops
    calls->receive();
  });
}

void workers_fill_their_own_queue() {
  const auto work = std::make_shared<Queue>(2, "work");
  work->send();
  start("stuck crawler", [=] {
    work->receive();
    for (int link = 0; link < 3; ++link) work->send();
  });
}

void first_result_wins() {
  start("stuck caller", [] {
    const Queue results(0, "results");
    weft::scope([&](weft::Scope& replicas) {
      replicas.spawn("quick replica", [&] { results.send(); });
      results.receive();
      for (int count = 0; count < 2; ++count)
        replicas.spawn("stuck replica", [&] { results.send(); });
    });
  });
}

void last_stage_leaves_early() {
  const auto lines = std::make_shared<Queue>(1, "lines");
  const auto records = std::make_shared<Queue>(1, "records");
  start("stuck reader", [=] {
    while (lines->in.send(1)) {
    }
  });
  start("stuck parser", [=] {
    for (const int line : lines->out) std::ignore = records->in.send(line);
  });
  run_to_end("writer", [=] { records->receive(); });
}

void waits_before_draining() {
  start("stuck collector", [] {
    const Queue results(0, "results");
    weft::WaitGroup pending(2, "pending");
    for (int count = 0; count < 2; ++count) {
      start("stuck fetcher", [&] {
        results.send();
        pending.done();
      });
    }
    std::ignore = pending.wait();
    results.receive();
  });
}

void second_lease_from_a_pool_of_one() {
  start("stuck query", [] {
    const weft::PoolChannel<int> connections(1, [] { return 0; }, {}, "connections");
    const auto transaction = connections.acquire();
    std::ignore = connections.acquire();
  });
}

void subscriber_keeps_the_publisher() {
  auto news = std::make_shared<decltype(weft::broadcast_channel<int>(1))>(
      weft::broadcast_channel<int>(4, "news"));
  start("stuck subscriber", [news] { std::ignore = news->second.recv(); });
}

void group_waits_for_a_blocked_member() {
  start("stuck supervisor", [] {
    const Queue errors(0, "errors");
    weft::TaskGroup<> members;
    for (int count = 0; count < 2; ++count) members.spawn("stuck member", [&] { errors.send(); });
    std::ignore = members.join_all();
  });
}

weft::Co<> send_on(std::shared_ptr<Queue> queue) { std::ignore = co_await queue->in.async_send(1); }

weft::Co<> handle_request(std::shared_ptr<Queue> reply) { co_await send_on(std::move(reply)); }

weft::Co<> join_a_handler() {
  auto handler = weft::spawn("stuck handler", handle_request(std::make_shared<Queue>(0, "reply")));
  std::ignore = co_await handler.async_join();
}

void coroutine_reply() {
  start("stuck handler", handle_request(std::make_shared<Queue>(0, "reply")));
}

void coroutine_join() { start("stuck session", join_a_handler()); }

void session_left_in_a_registry() {
  static std::map<int, std::shared_ptr<Queue>> sessions;
  start("stuck session",
        [outbox = sessions[1] = std::make_shared<Queue>(0, "outbox")] { outbox->send(); });
}

}  // namespace

std::vector<Program> channel_hangs() {
  return {{"reply-after-timeout", reply_after_timeout, 1, Evidence::unserved},
          {"a-reply-for-each-request", a_reply_for_each_request, 100, Evidence::unserved},
          {"never-closed", never_closed, 3, Evidence::no_work},
          {"joined-before-closing", joined_before_closing, 2, Evidence::mutual_wait},
          {"crossed-selects", crossed_selects, 2, Evidence::unserved},
          {"both-wait-for-an-answer", both_wait_for_an_answer, 2, Evidence::mutual_wait},
          {"workers-fill-their-own-queue", workers_fill_their_own_queue, 1, Evidence::unserved},
          {"first-result-wins", first_result_wins, 3, Evidence::mutual_wait},
          {"last-stage-leaves-early", last_stage_leaves_early, 2, Evidence::ended_partner},
          {"waits-before-draining", waits_before_draining, 3, Evidence::unserved},
          {"second-lease", second_lease_from_a_pool_of_one, 1, Evidence::no_work},
          {"subscriber-keeps-the-publisher", subscriber_keeps_the_publisher, 1, Evidence::no_work},
          {"blocked-group-member", group_waits_for_a_blocked_member, 3, Evidence::unserved},
          {"coroutine-reply", coroutine_reply, 1, Evidence::unserved},
          {"coroutine-join", coroutine_join, 2, Evidence::unserved},
          {"left-in-a-registry", session_left_in_a_registry, 1, Evidence::unserved}};
}

}  // namespace corpus
