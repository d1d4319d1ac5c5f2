// Promises 2 to 4 together, on random mixes of everything.

#include "trials.hpp"

namespace weft::simulation {
namespace {

constexpr int arrivals = 8;
constexpr Duration arrival_gap = 12ms;
constexpr Duration longest_stall = 30ms;

class Mix {
 public:
  explicit Mix(Trial& trial)
      : trial_(trial),
        settings_(trial.settings(64, trial.any_limit())),
        has_stalls_(trial.note(trial.one_in(2))),
        computes_on_arrival_(trial.note(trial.one_in(3))),
        machine_(settings_) {
    for (int count = trial.between(1, 4); count > 0; --count) {
      machine_.start(responder(machine_), {.job = &responders_});
    }
    // Woken tasks queue behind each other, so those that compute arrive one at a time.
    for (int arrival = 0; arrival < arrivals; ++arrival) {
      std::vector<Child> batch;
      for (int count = trial.between(0, 2 + workers() / 4); count > 0; --count) {
        Job& job = machine_.add_job();
        Script script = any_script(job);
        if (!computes_on_arrival_) script = from_the_line(std::move(script));
        batch.push_back({std::move(script), any_options(job)});
      }
      if (batch.size() == 1) {
        machine_.start(std::move(batch[0].script), batch[0].options, arrival * arrival_gap);
      } else {
        machine_.start(parent_of(machine_, std::move(batch)), {}, arrival * arrival_gap);
      }
    }
  }

  void run_and_check() {
    machine_.run_for(arrivals * arrival_gap);
    const auto is_done = [&] {
      while (ended_ < finite_.size() && finite_[ended_]->finished_at != never) ++ended_;
      return ended_ == finite_.size();
    };
    // Behind eight long high turns for each of its tasks, a tree would take minutes.
    machine_.run_until(is_done, has_high_load_ ? 2s : 300s);
    if (!has_high_load_) {
      const auto left = std::ranges::count(finite_, never, &Job::finished_at);
      trial_.expect(2, "the number of jobs that never end", static_cast<double>(left), 0);
    }
    check_waits();
    const bool may_lack_spares = has_stalls_ && settings_.max_extra_workers;
    if (!may_lack_spares && !has_high_load_ && !has_woken_load_) {
      // An arrival that computes uses up the woken tasks' share, and one in line then comes first.
      const Duration most = (computes_on_arrival_ ? 2 : 1) * longest_wake_delay;
      trial_.expect(3, "a responder's delay", responders_.longest_wake_delay, most);
    }
    if (settings_.max_extra_workers) {
      trial_.expect(3, "the most tasks at once", machine_.ledger.most_at_once,
                    static_cast<double>(settings_.workers + *settings_.max_extra_workers));
    }
    for (const Job* tree : narrow_trees_) {
      trial_.expect(4, "a tree's width", tree->widest, widest_allowed(settings_));
    }
  }

 private:
  struct Entry {
    const Job* job;
    Priority priority;
  };

  int workers() const { return static_cast<int>(settings_.workers); }

  Script any_script(const Job& job) {
    if (trial_.one_in(4)) return trial_.any_loop(machine_, settings_);
    finite_.push_back(&job);
    switch (trial_.between(0, has_stalls_ ? 4 : 2)) {
      case 0:
        return any_tree(job);
      case 1:
        return cooperating(20ms, trial_.step(settings_));
      case 2:
        return once(compute(trial_.between(1us, 400us)));
      case 3:
        return once(compute(trial_.between(2ms, longest_stall)));
      default:
        return once(block(trial_.between(2ms, longest_stall)));
    }
  }

  Script any_tree(const Job& job) {
    Leaf leaf = trial_.one_of({Leaf::plain, Leaf::cooperates, Leaf::yields, Leaf::sleeps});
    if (has_stalls_ && trial_.one_in(4)) leaf = Leaf::runs_long;
    has_woken_load_ |= leaf == Leaf::sleeps;
    if (leaf != Leaf::sleeps) narrow_trees_.push_back(&job);
    // Such a leaf waits for a round of everybody's turns, which is slow to simulate.
    const bool is_slow = leaf == Leaf::yields || leaf == Leaf::sleeps;
    return grow(machine_, trial_.tree(leaf, is_slow ? 2000 / workers() : 2000));
  }

  Options any_options(Job& job) {
    Options options{.bond = Bond::detached, .job = &job};
    if (trial_.one_in(8)) {
      options.worker = trial_.between(0, workers() - 1);
      trial_.note("pinned");
    } else if (trial_.one_in(8)) {
      options.priority = trial_.one_of({Priority::low, Priority::high});
      has_high_load_ |= options.priority == Priority::high;
      trial_.note(options.priority == Priority::high ? "high" : "low");
    }
    all_.push_back({&job, options.priority});
    return options;
  }

  void check_waits() {
    const Duration turn = longest_turn + (has_stalls_ ? longest_stall : 0ms);
    const Duration round = (machine_.ledger.longest_line + 1) * turn;
    for (const auto& [job, priority] : all_) {
      // Up to four queues are served in rotation.
      const int rounds = priority == Priority::low ? 32 : has_high_load_ ? 4 * 9 : 4;
      trial_.expect(2, "a task's wait",
                    std::max(job->longest_wait_in_line, job->longest_wake_delay), rounds * round);
    }
  }

  Trial& trial_;
  const Settings settings_;
  /// Whether some tasks compute or block for long without a weft call.
  const bool has_stalls_;
  const bool computes_on_arrival_;
  /// Tasks that compute and rightly go before a responder.
  bool has_high_load_ = false;
  bool has_woken_load_ = false;
  Machine machine_;
  Job& responders_ = machine_.add_job();
  std::vector<Entry> all_{{&responders_, Priority::normal}};
  std::vector<const Job*> finite_;
  std::size_t ended_ = 0;
  std::vector<const Job*> narrow_trees_;
};

TEST(Mixes, KeepEveryPromise) {
  run_trials(150, [](Trial& trial) { Mix(trial).run_and_check(); });
}

}  // namespace
}  // namespace weft::simulation
