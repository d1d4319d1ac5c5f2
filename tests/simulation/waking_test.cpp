// Promise 3: a task that a timer, I/O or another thread wakes starts within 5 ms, even if every
// worker is stuck, and the limit on spare workers holds.

#include "trials.hpp"

namespace weft::simulation {
namespace {

/// Starts tasks that are woken again and again, and has others spawned from outside.
const Job& start_responders(Machine& machine, Trial& trial, Duration time) {
  Job& job = machine.add_job();
  for (int count = trial.between(1, 6); count > 0; --count) {
    const Priority priority = trial.one_in(4) ? Priority::high : Priority::normal;
    machine.start(responder(machine), {.priority = priority, .job = &job});
  }
  for (int count = 0; count < 10; ++count) {
    machine.start(once(compute(5us)), {.job = &job}, trial.between(0ms, time));
  }
  return job;
}

/// Starts `count` tasks that stand in line, and so do not count as woken.
void start_load(Machine& machine, int count, const std::function<Script()>& make) {
  std::vector<Child> children;
  for (; count > 0; --count) children.push_back({from_the_line(make()), {.bond = Bond::detached}});
  machine.start(parent_of(machine, std::move(children)), {}, 2ms);
}

Script stuck_now_and_then(Machine& machine) {
  for (;;) {
    const Duration step = machine.random.between(20us, 300us);
    co_yield cooperating(machine.random.between(0ms, 3ms), step);
    co_yield compute(machine.random.between(1ms, 12ms));
  }
}

TEST(Waking, BesideTreesAndLoops) {
  run_trials(60, [](Trial& trial) {
    const Settings settings = trial.settings(64, trial.any_limit());
    Machine machine(settings);
    const Job& responders = start_responders(machine, trial, 100ms);
    start_load(machine, static_cast<int>(settings.workers) + trial.between(8, 16), [&] {
      if (!trial.one_in(3)) return trial.any_loop(machine, settings);
      const Leaf leaf = trial.one_of({Leaf::plain, Leaf::cooperates, Leaf::yields});
      return grow(machine, {.depth = 24, .leaf = leaf, .leaf_time = trial.step(settings)});
    });
    machine.run_for(100ms);
    trial.expect(3, "the delay", responders.longest_wake_delay, longest_wake_delay);
  });
}

TEST(Waking, WhileEveryWorkerIsStuck) {
  run_trials(100, [](Trial& trial) {
    const Settings settings = trial.settings(64);
    Machine machine(settings);
    const Job& responders = start_responders(machine, trial, 400ms);
    start_load(machine, static_cast<int>(settings.workers) + trial.note(trial.between(0, 40)), [&] {
      const Duration time = trial.between(50ms, 1s);
      return once(trial.one_in(2) ? compute(time) : block(time));
    });
    machine.run_for(400ms);
    trial.expect(3, "the delay", responders.longest_wake_delay, longest_wake_delay);
  });
}

TEST(Waking, WhileWorkersKeepGettingStuck) {
  run_trials(400, [](Trial& trial) {
    const Settings settings = trial.settings(16);
    Machine machine(settings);
    const Job& responders = start_responders(machine, trial, 400ms);
    start_load(machine, static_cast<int>(settings.workers) + trial.note(trial.between(0, 8)),
               [&] { return stuck_now_and_then(machine); });
    machine.run_for(400ms);
    trial.expect(3, "the delay", responders.longest_wake_delay, longest_wake_delay);
  });
}

TEST(Waking, AfterManyWokenTasksHaveBlocked) {
  run_trials(30, [](Trial& trial) {
    Machine machine(trial.settings(8));
    const Job& responders = start_responders(machine, trial, 0ms);
    for (int count = trial.note(trial.between(50, 80)); count > 0; --count) {
      machine.start(in_order(once(sleep(count * 6ms)), once(block(1s))));
    }
    machine.run_for(600ms);
    trial.expect(3, "the delay", responders.longest_wake_delay, longest_wake_delay);
  });
}

TEST(Waking, OthersGoOnWhileManyTasksBlock) {
  run_trials(30, [](Trial& trial) {
    Machine machine(trial.settings(8));
    start_load(machine, trial.note(trial.between(16, 100)), [] { return once(block(1s)); });
    machine.run_for(10ms);
    trial.expect_end(machine, machine.start(cooperating(20ms, 100us)), 20ms + longest_wake_delay);
  });
}

TEST(Waking, NoMoreRunAtOnceThanTheLimitAllows) {
  run_trials(60, [](Trial& trial) {
    const std::size_t limit = trial.one_of({0, trial.between(1, 12)});
    const Settings settings = trial.settings(64, limit);
    Machine machine(settings);
    start_responders(machine, trial, 300ms);
    for (std::size_t task = 0; task < 2 * (settings.workers + limit); ++task) {
      const Duration time = trial.between(30ms, 300ms);
      machine.start(once(trial.one_in(2) ? compute(time) : block(time)), {},
                    trial.between(0ms, 100ms));
    }
    machine.run_for(400ms);
    trial.expect(3, "the most tasks at once", machine.ledger.most_at_once,
                 static_cast<double>(settings.workers + limit));
  });
}

}  // namespace
}  // namespace weft::simulation
