#pragma once

#include <gtest/gtest.h>

#include <sstream>

#include "planted_faults.hpp"
#include "programs.hpp"
#include "support/seed.hpp"

namespace weft::simulation {

#ifdef WEFT_SIMULATION_IS_SMALL
inline constexpr bool is_small = true;
#else
inline constexpr bool is_small = false;
#endif

/// Promise 3.
inline constexpr Duration longest_wake_delay = 5ms;
/// A turn is found to be over at a check-in, which the monitor may have to ask for.
inline constexpr Duration longest_turn = 2200us;

/// Promise 4, for trees of up to 65,536 leaves.
inline double widest_allowed(const Settings& settings) {
  return std::max(199.0, 100.0 * static_cast<double>(settings.workers) - 1);
}

/// One random case, which can say what it was.
class Trial : public Random {
 public:
  using Random::Random;

  /// Up to `most` workers. Small numbers come oftener, since there nobody helps by stealing.
  Settings settings(int most, std::optional<std::size_t> max_extra_workers = {}) {
    const int workers = between(1, std::min(most, one_of({1, 2, 4, 8, 64})));
    return note(Settings{static_cast<std::size_t>(workers), max_extra_workers, next()});
  }
  std::optional<std::size_t> any_limit() {
    return one_of<std::optional<std::size_t>>({{}, {}, 0, between(1, 4)});
  }
  /// Longer on many workers, which would take long to simulate.
  Duration step(const Settings& settings) {
    const Duration time = one_of<Duration>({4us, 20us, 100us, 400us});
    return note(std::max<Duration>(time, static_cast<int>(settings.workers) * 4us));
  }
  Script any_loop(Machine& machine, const Settings& settings) {
    const Loop loop = note(one_of(all_loops));
    return endless(machine, loop, step(settings));
  }
  /// Of any shape, with about `leaves` of them.
  Tree tree(Leaf leaf, int leaves) {
    Tree tree{one_of({Shape::even, Shape::unbalanced, Shape::half_inline, Shape::scopes}),
              one_of({2, 2, 3, 10}), 1, leaf, one_of<Duration>({4us, 20us, 100us})};
    while (leaves_of(tree) <= leaves) ++tree.depth;
    --tree.depth;
    return note(tree);
  }

  template <class T>
  T note(T choice) {
    if constexpr (std::is_same_v<T, Duration>) {
      choices_ << "\n    " << choice / 1us << " us";
    } else {
      choices_ << "\n  " << choice;
    }
    return choice;
  }

  /// The planted faults' tests look for the words of this failure.
  void expect(int promise, const char* what, double value, double most) {
    if (value <= most) return;
    ADD_FAILURE() << "promise " << promise << " is broken: " << what << " is " << value
                  << ", and at most " << most << " is allowed, with" << choices_.str();
  }
  void expect(int promise, const std::string& what, Duration time, Duration most) {
    expect(promise, (what + " in ms").c_str(), 1.0 * time / 1ms, 1.0 * most / 1ms);
  }
  /// Runs `machine` until `job` has ended, which must take at most `most` from now.
  void expect_end(Machine& machine, const Job& job, Duration most) {
    const TimePoint start = machine.now();
    machine.finish(job, most + 1ms);
    expect(2, "the time until a job ends", machine.now() - start, most);
  }

 private:
  std::ostringstream choices_;
};

/// Stops at the first that fails.
inline void run_trials(int count, const std::function<void(Trial&)>& body) {
  Random seeds(testing::seed());
  if (is_small) count = (count + 19) / 20;
  // Some faults show in only one trial of twenty, which the usual number would now and then miss.
  if (!planted_fault().empty()) count *= 20;
  for (; count > 0 && !::testing::Test::HasFailure(); --count) {
    Trial trial(seeds.next());
    body(trial);
  }
}

}  // namespace weft::simulation
