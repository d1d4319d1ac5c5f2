// Promise 2: no runnable task is passed over without bound, and priorities keep their shares.

#include "trials.hpp"

namespace weft::simulation {
namespace {

Script after_spawning(Machine& machine, Job& job, int count, Script rest) {
  for (; count > 0; --count) {
    machine.spawn(once(compute(5us)), {.bond = Bond::detached, .job = &job});
  }
  co_yield std::move(rest);
}

/// Runs `script` as the last of a line of tasks that each join the next. Each leaves an unstarted
/// sibling behind, as in a tree.
Script nested(Machine& machine, int depth, Script script) {
  if (depth == 0) {
    co_yield std::move(script);
  } else {
    Task& sibling = machine.spawn(once(compute(5us)));
    Task& child = machine.spawn(nested(machine, depth - 1, std::move(script)));
    co_yield join(child);
    co_yield join(sibling);
  }
}

TEST(Sharing, EveryLoopRunsOnceInEachRoundOfTurns) {
  run_trials(60, [](Trial& trial) {
    const Settings settings = trial.settings(64, trial.any_limit());
    Machine machine(settings);
    Job& loops = machine.add_job();
    const int count = static_cast<int>(settings.workers) + trial.between(1, 8);
    std::vector<Child> children;
    children.reserve(static_cast<std::size_t>(count));
    for (int loop = 0; loop < count; ++loop) {
      children.push_back(
          {trial.any_loop(machine, settings), {.bond = Bond::detached, .job = &loops}});
    }
    machine.start(parent_of(machine, std::move(children)));
    machine.run_for(100ms);
    // No worker is idle while another has two, so one has at most this many.
    const int most_on_one_worker = count - static_cast<int>(settings.workers) + 1;
    trial.expect(2, "the longest wait", loops.longest_wait_in_line,
                 (most_on_one_worker + 1) * longest_turn);
  });
}

TEST(Sharing, TimeIsSharedWhateverTheLengthOfAStep) {
  run_trials(30, [](Trial& trial) {
    const auto loops = {Loop::cooperates, Loop::spawns_and_joins, Loop::ping_pong};
    Machine machine({.seed = trial.next()});
    const Job& quick = machine.start(endless(machine, trial.note(trial.one_of(loops)), 1us));
    const Job& slow = machine.start(endless(machine, trial.note(trial.one_of(loops)), 1ms));
    machine.run_for(100ms);
    const auto [less, more] = std::minmax(quick.time_on_workers, slow.time_on_workers);
    trial.expect(2, "one loop's time over the other's", 1.0 * more / (less + 1ns), 10);
  });
}

TEST(Sharing, DetachedTasksStartWhenTheirSpawnersTurnEnds) {
  run_trials(100, [](Trial& trial) {
    const Settings settings{.seed = trial.next()};
    Machine machine(settings);
    Job& detached = machine.add_job();
    Script spawner = after_spawning(machine, detached, 3, trial.any_loop(machine, settings));
    machine.start(nested(machine, trial.note(trial.between(0, 5)), std::move(spawner)));
    machine.run_for(20ms);
    trial.expect(2, "a detached task's wait", detached.longest_wait_in_line, 2 * longest_turn);
  });
}

/// Starts `trees` endless ones. Then a task, `depth` generations down, waits for children that each
/// run one of `loops`.
void expect_children_start(Trial& trial, int trees, int depth, std::initializer_list<Loop> loops,
                           Duration most) {
  Machine machine(trial.settings(4, trial.any_limit()));
  for (int left = trial.note(trees); left > 0; --left) {
    machine.start(grow(machine, {.depth = 30, .leaf_time = 250us}));
  }
  machine.run_for(20ms);
  // Each child spawns one task of this job, as a sign of life.
  Job& signs = machine.add_job();
  const int count = trial.note(trial.between(2, 20));
  const Bond bond = trial.one_of({Bond::joined, Bond::scoped});
  std::vector<Child> children;
  for (int child = 0; child < count; ++child) {
    Script loop = endless(machine, trial.note(trial.one_of(loops)), 1ms);
    children.push_back({after_spawning(machine, signs, 1, std::move(loop)), {.bond = bond}});
  }
  Script parent = parent_of(machine, std::move(children));
  machine.start(nested(machine, trial.note(depth), std::move(parent)));
  // Once they have been let go, they and their signs wait for a round each.
  most += 2 * (count + trees) * longest_turn;
  const TimePoint start = machine.now();
  machine.run_until([&] { return std::cmp_equal(signs.runs, count); }, most + 1ms);
  trial.expect(2, "the time until all children have started", machine.now() - start, most);
}

/// Trees split until there are about five bundles on a worker.
int bundles_beside(int trees) { return trees == 0 ? 2 : std::max(trees, 5) + 2; }

TEST(Sharing, ChildrenStartUnderASiblingThatLoops) {
  run_trials(60, [](Trial& trial) {
    const int trees = trial.between(0, 8);
    const int bundles = bundles_beside(trees);
    const int rounds = 2 * 16 * bundles;
    expect_children_start(trial, trees, trial.between(0, 5),
                          {Loop::cooperates, Loop::yields, Loop::spawns_and_joins, Loop::ping_pong,
                           Loop::spawns_successor, Loop::spins_on_child},
                          rounds * bundles * longest_turn);
  });
}

// Nothing tells this from a large tree, so it waits as long as a tree's oldest branch may.
TEST(Sharing, ChildrenStartUnderASiblingThatRepeatsATree) {
  run_trials(12, [](Trial& trial) {
    const int trees = trial.between(0, 2);
    const int bundles = bundles_beside(trees);
    const int depth = trial.between(0, 1);
    // For each generation. Such a tree takes about three turns to a step of its walk.
    const int rounds = 3 * 16 * bundles * bundles * bundles;
    expect_children_start(trial, trees, depth, {Loop::repeats_tree},
                          (depth + 1) * rounds * bundles * longest_turn);
  });
}

TEST(Sharing, AScopeEndsBesideChainsOfLongJobs) {
  run_trials(40, [](Trial& trial) {
    const Settings settings = trial.settings(4, trial.any_limit());
    Machine machine(settings);
    constexpr int chains = 8;
    constexpr int children = 3;
    for (int chain = 0; chain < chains; ++chain) {
      machine.start(endless(machine, Loop::spawns_successor, 10ms));
    }
    machine.run_for(100ms);
    const Tree scope{Shape::scopes, children, 1, Leaf::plain, 10ms};
    // Its start, each child and its end may wait for a round.
    const Duration round = (chains + 1) * 10ms;
    trial.expect_end(machine, machine.start(grow(machine, scope)), (children + 2) * round);
  });
}

TEST(Sharing, PinnedTasksAndOthersTakeTurns) {
  run_trials(60, [](Trial& trial) {
    const Settings settings = trial.settings(4, trial.any_limit());
    Machine machine(settings);
    Job& loops = machine.add_job();
    const int count = trial.between(2, 8);
    for (int loop = 0; loop < count; ++loop) {
      Options options{.job = &loops};
      if (trial.note(trial.one_in(2))) options.worker = 0;
      machine.start(trial.any_loop(machine, settings), options, loop * 5ms);
    }
    machine.run_for(100ms);
    // Pinned tasks and the rest alternate.
    trial.expect(2, "the longest wait", loops.longest_wait_in_line, 2 * count * longest_turn);
  });
}

TEST(Sharing, PrioritiesKeepTheirShares) {
  run_trials(40, [](Trial& trial) {
    const Settings settings = trial.settings(16, 0);
    Machine machine(settings);
    // Steps of 3 ms leave every worker stuck, so that normal tasks come from the shared queue.
    const Duration step = trial.note(trial.one_of<Duration>({5us, 300us, 3ms}));
    const auto start_many = [&](Priority priority) -> const Job& {
      Job& job = machine.add_job();
      for (std::size_t task = 0; task < 4 * settings.workers; ++task) {
        const Loop loop = priority == Priority::normal
                              ? trial.one_of({Loop::yields, Loop::spawns_successor})
                              : Loop::yields;
        machine.start(endless(machine, loop, step), {.priority = priority, .job = &job});
      }
      return job;
    };
    const Job& high = start_many(Priority::high);
    const Job& normal = start_many(Priority::normal);
    const Job& low = start_many(Priority::low);
    machine.run_for(1000 * step);
    const auto expect_near = [&](const char* what, std::uint64_t more, const Job& job, double due) {
      const double ratio = static_cast<double>(more) / (static_cast<double>(job.runs) + 1e-9);
      trial.expect(2, what, std::abs(ratio / due - 1), 0.1);
    };
    expect_near("the error in 8 high picks to 1 normal", high.runs, normal, 8);
    expect_near("the error in 1 low pick in 32", high.runs + normal.runs + low.runs, low, 32);
  });
}

TEST(Sharing, NormalTasksRunBesideLoopsOfAnotherPriority) {
  run_trials(60, [](Trial& trial) {
    const Settings settings{.seed = trial.next()};
    Machine machine(settings);
    const Job& normal = machine.start(endless(machine, Loop::cooperates, 100us));
    const Priority priority = trial.one_of({Priority::high, Priority::high, Priority::low});
    for (int count = trial.between(1, 3); count > 0; --count) {
      machine.start(trial.any_loop(machine, settings), {.priority = priority});
    }
    for (int count = trial.note(trial.between(0, 4)); count > 0; --count) {
      machine.start(responder(machine));
    }
    machine.run_for(300ms);
    // It alternates with the woken tasks and the loops' children, and each waits for 8 high turns.
    trial.expect(2, "the normal task's wait", normal.longest_wait_in_line, 4 * 9 * longest_turn);
  });
}

TEST(Sharing, AHighTaskGoesAheadOfLongNormalOnes) {
  run_trials(40, [](Trial& trial) {
    const Settings settings = trial.settings(64, 0);
    Machine machine(settings);
    for (std::size_t task = 0; task < 4 * settings.workers; ++task) {
      machine.start(endless(machine, Loop::yields, 10ms));
    }
    const Job& high = machine.start(responder(machine), {.priority = Priority::high}, 50ms);
    machine.run_for(300ms);
    // With no spare it waits for a step to end.
    trial.expect(2, "the high task's delay", high.longest_wake_delay, 10ms + longest_wake_delay);
  });
}

}  // namespace
}  // namespace weft::simulation
