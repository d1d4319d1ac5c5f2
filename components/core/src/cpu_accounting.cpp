// The thread that charges CPU time to tasks. It looks at random moments, so that it cannot fall
// into step with turns or timers.
//
// `Accounting::mutex_` guards the sampler's figures. It is taken before the thread registry's, and
// after that of the introspection sources.

#include <weft/core/cpu_accounting.hpp>
#include <weft/core/detail/fork.hpp>
#include <weft/core/detail/signals_blocked.hpp>
#include <weft/core/detail/system_thread.hpp>

#include <cmath>
#include <memory>
#include <mutex>
#include <thread>

#include "cpu_sampler.hpp"
#include "thread_record.hpp"

namespace weft::detail {
namespace {

constexpr Duration usual_sample_gap = std::chrono::milliseconds(5);

TimePoint sampler_now() noexcept { return std::chrono::steady_clock::now(); }

LoadPoint measure_load() {
  LoadPoint point{.time = sampler_now()};
  ThreadRecord::for_each([&](ThreadRecord& record, const ThreadState& /*thread*/) {
    std::unique_lock held(record.activity.lock);
    const WorkerGauges worker = record.activity.worker;
    if (!worker.busy || worker.is_spare) return;
    const Duration busy_time = worker.busy->total();
    held.unlock();
    point.workers.push_back({worker.scheduler, worker.index, busy_time});
  });
  return point;
}

void note_load(std::vector<LoadPoint>& history) {
  constexpr Duration between_points = std::chrono::milliseconds(250);
  constexpr std::size_t most_points = 480;
  if (!history.empty() && sampler_now() - history.back().time < between_points) return;
  if (history.size() == most_points) {
    std::size_t place = 0;
    std::erase_if(history, [&](const LoadPoint& /*point*/) {
      ++place;
      return place <= most_points / 2 && place % 2 == 0;
    });
  }
  history.push_back(measure_load());
}

struct TimeFigures {
  CpuSampler sampler;
  std::vector<LoadPoint> load;
};

class Accounting {
 public:
  static Accounting& instance() {
    // Never destroyed: its thread may outlive main.
    static auto* const accounting = new Accounting;
    return *accounting;
  }

  void add_user() {
    const std::lock_guard held(life_mutex_);
    if (users_ == 0) {
      is_stopping_ = false;
      generation_ = fork_generation();
      const SignalsBlocked blocked;
      thread_ = std::thread([this] { run(); });
      // So that it holds no lock if the caller goes on to fork.
      has_started_.park_until(never);
    }
    ++users_;
  }

  void remove_user() noexcept {
    if (is_inherited()) return;
    const std::lock_guard held(life_mutex_);
    if (--users_ > 0) return;
    is_stopping_ = true;
    sampler_rest.parker.unpark();
    thread_.join();
  }

  /// Does nothing while there is no user.
  void with_figures(auto visit) {
    if (is_inherited()) return;
    const std::lock_guard held(mutex_);
    if (figures_) visit(*figures_);
  }

 private:
  /// A forked child has no such thread.
  bool is_inherited() const noexcept { return generation_ != fork_generation(); }

  void run() noexcept {
    name_service_thread("weft-sampler");
    ask_for_prompt_wakes(true);  // Or it would look mostly when a worker has just stopped.
    replace_figures(std::make_unique<TimeFigures>());
    rest_unless_any_is_awake();
    has_started_.unpark();
    for (; !is_stopping_; rest_unless_any_is_awake()) {
      while (sampler_rest.is_resting && !is_stopping_) sampler_rest.parker.park_until(never);
      sample_while_awake();
    }
    sampler_rest.is_resting = false;
    replace_figures(nullptr);
  }

  void replace_figures(std::unique_ptr<TimeFigures> next) {
    const std::lock_guard held(mutex_);
    figures_ = std::move(next);
  }

  static void rest_unless_any_is_awake() {
    sampler_rest.is_resting = true;
    ThreadRecord::for_each([](const ThreadRecord& record, const ThreadState& /*thread*/) {
      if (record.activity.is_awake) sampler_rest.is_resting = false;
    });
  }

  void sample_while_awake() noexcept {
    constexpr int empty_looks_before_rest = 3;
    constexpr Duration gap_while_all_are_blocked = std::chrono::milliseconds(50);
    constexpr int gap_per_cost = 100;  // so that with many threads it still takes 1% of a CPU
    const std::int64_t own_clock = current_cpu_clock();
    Duration gap = usual_sample_gap;
    TimePoint since = sampler_now();
    for (int empty_looks = 0; empty_looks < empty_looks_before_rest;) {
      const TimePoint due = sampler_now() + draw_gap(gap);
      while (!is_stopping_ && sampler_rest.parker.park_until(due)) {
      }
      if (is_stopping_) return;
      const Duration own_time = read_cpu_clock(own_clock);
      const CpuSampler::Activity seen = look(gap, std::exchange(since, sampler_now()));
      empty_looks = seen.any_awake ? 0 : empty_looks + 1;
      gap = seen.any_awake && !seen.any_computed
                ? std::min(gap + gap / 4, gap_while_all_are_blocked)
                : usual_sample_gap;
      cost_ += (read_cpu_clock(own_clock) - own_time - cost_) / 8;
      gap = std::max(gap, gap_per_cost * cost_);
    }
  }

  // Not inlined, so that no pointer to a task stays in a live frame for a search for leaks to find.
  [[gnu::noinline]] CpuSampler::Activity look(Duration gap, TimePoint since) noexcept {
    try {
      std::unique_lock held(mutex_);
      note_load(figures_->load);
      const CpuSampler::Activity activity = figures_->sampler.look(gap, since);
      if (activity.has_doubts) {
        held.unlock();
        std::this_thread::sleep_for(std::chrono::microseconds(20));
        held.lock();
        figures_->sampler.settle_doubts();
      }
      return activity;
    } catch (const std::bad_alloc&) {
      return {};  // The time is charged at a later look.
    }
  }

  /// Exponential, so that the time to the next look does not depend on when a rest ended.
  static Duration draw_gap(Duration mean) noexcept {
    constexpr std::uint32_t steps = 1000;
    return saturate(mean * -std::log((this_thread().next_random(steps) + 0.5) / steps));
  }

  std::mutex life_mutex_;
  // Both are under `life_mutex_`.
  std::size_t users_ = 0;
  std::thread thread_;

  std::atomic<std::uint32_t> generation_{fork_generation()};
  std::atomic<bool> is_stopping_{false};
  Parker has_started_;
  Duration cost_{};  // of a look, lately

  std::mutex mutex_;
  std::unique_ptr<TimeFigures> figures_;
};

}  // namespace

void add_cpu_figures(std::span<TaskSnapshot> tasks) {
  Accounting::instance().with_figures([&](const TimeFigures& all) { all.sampler.fill_in(tasks); });
}

std::vector<LoadPoint> load_history() {
  std::vector<LoadPoint> points;
  Accounting::instance().with_figures([&](const TimeFigures& all) { points = all.load; });
  points.push_back(measure_load());
  return points;
}

}  // namespace weft::detail

namespace weft {

CpuAccounting::CpuAccounting() { detail::Accounting::instance().add_user(); }

CpuAccounting::~CpuAccounting() { detail::Accounting::instance().remove_user(); }

std::optional<CpuSnapshot> snapshot_cpu() {
  std::optional<CpuSnapshot> seen;
  detail::Accounting::instance().with_figures(
      [&](const auto& all) { seen = all.sampler.snapshot(); });
  return seen;
}

}  // namespace weft
