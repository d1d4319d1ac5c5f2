// Promise 4: a fork-join tree stays narrow. Its width is the number of its tasks that have started
// and not ended, each of which holds a stack.

#include "trials.hpp"

namespace weft::simulation {
namespace {

constexpr auto leaves_that_never_wait = {Leaf::plain, Leaf::cooperates, Leaf::yields,
                                         Leaf::runs_long, Leaf::cooperates_long};

void expect_narrow(Trial& trial, Machine& machine, const Tree& tree, double most) {
  const Job& job = machine.start(grow(machine, tree));
  const bool has_ended =
      machine.run_until([&] { return job.unfinished == 0 || job.widest > most; }, 1000s);
  EXPECT_TRUE(has_ended);
  trial.expect(4, "the width", job.widest, most);
}

TEST(Width, OfTheBinaryTreeOf65535InnerNodes) {
  run_trials(1, [](Trial& trial) {
    for (const int workers : {1, 2, trial.between(3, 64)}) {
      for (const Leaf leaf : leaves_that_never_wait) {
        const Settings settings{static_cast<std::size_t>(workers), trial.any_limit(), trial.next()};
        Machine machine(trial.note(settings));
        const Tree tree{.depth = is_small ? 10 : 16, .leaf = leaf};
        expect_narrow(trial, machine, trial.note(tree), widest_allowed(settings));
      }
    }
  });
}

TEST(Width, OfAnyShape) {
  run_trials(40, [](Trial& trial) {
    const Settings settings = trial.settings(64, trial.any_limit());
    Machine machine(settings);
    const Tree tree = trial.tree(trial.one_of(leaves_that_never_wait), 30'000);
    expect_narrow(trial, machine, tree, widest_allowed(settings));
  });
}

TEST(Width, WhenEveryLeafStallsItsOnlyWorker) {
  run_trials(1, [](Trial& trial) {
    const Settings settings{.max_extra_workers = trial.any_limit(), .seed = trial.next()};
    Machine machine(trial.note(settings));
    const Tree tree{Shape::half_inline, 2, 14, Leaf::plain, 10ms};
    expect_narrow(trial, machine, trial.note(tree), widest_allowed(settings));
  });
}

TEST(Width, WhenEveryLeafIsLong) {
  run_trials(4, [](Trial& trial) {
    for (const Shape shape : {Shape::even, Shape::unbalanced, Shape::half_inline, Shape::scopes}) {
      const Settings settings = trial.settings(8, trial.any_limit());
      Machine machine(settings);
      const Tree tree{shape, 2, 14, trial.one_of({Leaf::plain, Leaf::cooperates}),
                      trial.between(1ms, trial.one_of<Duration>({4ms, 20ms}))};
      expect_narrow(trial, machine, trial.note(tree), widest_allowed(settings));
    }
  });
}

TEST(Width, BesideTasksThatKeepInterrupting) {
  run_trials(30, [](Trial& trial) {
    const Settings settings = trial.settings(4, trial.any_limit());
    Machine machine(settings);
    for (int count = trial.between(1, 4); count > 0; --count) {
      const Priority priority = trial.one_of({Priority::low, Priority::normal, Priority::high});
      machine.start(responder(machine), {.priority = priority});
      machine.start(endless(machine, trial.note(trial.one_of(all_loops)), 200us));
    }
    const Tree tree = trial.tree(trial.one_of(leaves_that_never_wait), 10'000);
    expect_narrow(trial, machine, tree, widest_allowed(settings));
  });
}

// Leaves that wait are started side by side, but only to fill time that would be idle.
TEST(Width, WhenLeavesSleepAndTheWorkerHasOtherWork) {
  run_trials(20, [](Trial& trial) {
    const auto busy_loops = {Loop::cooperates, Loop::spawns_and_joins, Loop::repeats_tree};
    const Settings settings = trial.settings(2, trial.any_limit());
    Machine machine(settings);
    for (std::size_t worker = 0; worker < settings.workers; ++worker) {
      machine.start(endless(machine, trial.note(trial.one_of(busy_loops)), 200us),
                    {.worker = worker});
    }
    const Tree tree = trial.tree(Leaf::sleeps, 10'000);
    // A root that itself sleeps is a flat fan-out: all its children start, and a few under each.
    const int flat = tree.shape == Shape::half_inline ? (tree.fan_out - 1) * tree.depth : 0;
    expect_narrow(trial, machine, tree, widest_allowed(settings) + 8 * flat);
  });
}

}  // namespace
}  // namespace weft::simulation
