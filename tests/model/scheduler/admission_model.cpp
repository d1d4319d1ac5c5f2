#include <array>

#include "model.hpp"
#include "with_admission.hpp"

namespace weft::model {
namespace {

constexpr unsigned schedules = 30'000;

struct ShuttingDown : WithAdmission {
  static constexpr unsigned threads = 3;

  void thread(unsigned index) {
    if (index == 2) {
      admission.stop_accepting();
      while (!is_drained()) detail::cpu_relax();
      has_stopped.set(true);
    } else if (admission.admit_from_outside(false)) {
      expect(!has_stopped.get(), "a task ran after the shutdown");
      count_end_on(index);
    } else {
      admission.count_end_from_outside();
    }
  }

  Plain<bool> has_stopped;
};
const Check<ShuttingDown> shutting_down("a spawn from outside is refused or waited for", schedules);

// Each task spawns the next, which runs on the other worker and may end before or after it.
struct Generations : WithAdmission {
  static constexpr unsigned threads = 3;
  static constexpr unsigned tasks = 3;

  Generations() { expect(admission.admit_from_outside(false), "refused before a shutdown"); }

  void thread(unsigned index) {
    if (index < 2) {
      for (unsigned task = index; task < tasks; task += 2) run(task, index);
      return;
    }
    while (!is_drained()) detail::cpu_relax();
    for (const Plain<bool>& ended : has_ended) expect(ended.get(), "drained while a task lived");
  }

  void run(unsigned task, unsigned worker) {
    if (task > 0) queued[worker].wait();
    if (task + 1 < tasks) {
      spawn_on(worker);
      queued[1 - worker].post();
    }
    has_ended[task].set(true);
    count_end_on(worker);
  }

  // A blocking job's spawn is counted as an outsider's is, but is never refused.
  void spawn_on(unsigned worker) {
    if (choose(2) == 0) return detail::Admission::admit_on_worker(workers[worker]);
    admission.stop_accepting();
    expect(admission.admit_from_outside(true), "a task's own child was refused");
  }

  std::array<Signal, 2> queued;
  std::array<Plain<bool>, tasks> has_ended;
};
const Check<Generations> generations("it is not drained while a task lives", schedules);

}  // namespace
}  // namespace weft::model
