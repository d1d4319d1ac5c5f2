#include <weft/scheduler/detail/fork_list.hpp>

#include <array>

#include "model.hpp"

void weft::detail::fence_all_threads() noexcept {
  model::backend::fence_all_threads(model::site_of(model::Here::current()));
}

/// The calls of one fork, and the frame that it lives in.
class weft::detail::ForkJob {
 public:
  std::array<model::Plain<int>, 3> times_made;
  model::Plain<bool> is_alive;
};

namespace weft::model {
namespace {

constexpr unsigned schedules = 20'000;

using detail::Fork;
using detail::ForkJob;

void make_call(ForkJob& job, std::uint64_t index) {
  job.times_made.at(index).set(job.times_made.at(index).get() + 1);
}

void take_from(Fork& fork, bool all) {
  expect(fork.job->is_alive.get(), "a fork was used outside its frame");
  const std::uint64_t end = fork.end.load(std::memory_order_relaxed);
  const std::uint64_t next = fork.next.load(std::memory_order_relaxed);
  if (next >= end) return;
  const std::uint64_t middle = all ? next : next + (end - next) / 2;
  fork.end.store(middle, std::memory_order_relaxed);
  for (std::uint64_t index = middle; index < end; ++index) make_call(*fork.job, index);
}

/// Thread 0 runs a loop whose first call runs another, and the other threads steal.
template <unsigned Thieves>
struct NestedLoops {
  static constexpr unsigned threads = 1 + Thieves;

  NestedLoops() {
    for (ForkJob& job : jobs) {
      job.is_alive.set(false);
      for (auto& times : job.times_made) times.set(0);
    }
  }

  void run_loop(Fork& fork, auto in_first_call) {
    fork.job->is_alive.set(true);
    fork.older = list.newest();
    (void)list.link(fork);
    make_call(*fork.job, 0);
    in_first_call();
    for (std::uint64_t index = 1; list.claim(fork, index); ++index) make_call(*fork.job, index);
    list.unlink(fork);
    fork.job->is_alive.set(false);
  }

  void thread(unsigned index) {
    if (index == 0) {
      return run_loop(outer, [&] {
        // A long call, in which thieves may take all the others.
        for (unsigned steps = 100 * choose(2); steps > 0 && list.may_have_calls(); --steps) {
          detail::cpu_relax();
        }
        run_loop(inner, [&] {
          expect(list.may_have_calls() || has_stolen_from_inner(), "thieves cannot see a new fork");
          if (choose(4) == 0) list.take_all([](Fork& fork) { take_from(fork, true); });
        });
      });
    }
    for (int round = 0; round < 4; ++round) {
      list.take_from_oldest([](Fork& fork) { take_from(fork, false); });
      detail::cpu_relax();
    }
  }

  bool has_stolen_from_inner() const {
    detail::fence(std::memory_order_acquire);
    return !inner.has_calls();
  }

  void after() const {
    for (const ForkJob& job : jobs) {
      for (const auto& times : job.times_made) expect(times.get() == 1, "a call was not made once");
    }
  }

  detail::ForkList list{choose(4) != 0};
  std::array<ForkJob, 2> jobs;
  Fork outer{jobs[0], 1, 3};
  Fork inner{jobs[1], 1, 3};
};

const Check<NestedLoops<1>> one_thief("with a thief, each call is made once", schedules);
const Check<NestedLoops<2>> two_thieves("and with two", schedules);

}  // namespace
}  // namespace weft::model
