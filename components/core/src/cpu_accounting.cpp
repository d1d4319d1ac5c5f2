// The thread that charges CPU time to tasks.
//
// It looks at random moments, so that it cannot fall into step with turns or timers. Whichever task
// it finds on a processor gets all that its thread has used since the last such find. So the sum is
// the kernel's own figure, and a task that is blocked in a system call gets none of it.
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

#include "cpu_ledger.hpp"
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

class CpuSampler {
 public:
  struct Activity {
    bool any_awake = false;
    bool any_computed = false;
  };

  /// `gap` is the mean time between looks, and `since` when the threads were last accounted for.
  Activity look(Duration gap, TimePoint since) {
    // A thread seldom uses more between two finds, unless in bursts too short to be found.
    constexpr int most_gaps_in_a_charge = 10;
    const TimePoint now = sampler_now();
    Activity activity;
    std::size_t threads = 0;
    ++looks_;
    ThreadRecord::for_each([&](ThreadRecord& record, const ThreadState& thread) {
      ++threads;
      if (!record.activity.is_awake) return;
      activity.any_awake = true;
      activity.any_computed |=
          look_at(record, thread, now, now - since, most_gaps_in_a_charge * gap);
    });
    if (watches_.size() > 2 * threads) {
      std::erase_if(watches_, [&](const auto& entry) { return entry.second.look != looks_; });
    }
    return activity;
  }

  void note_load() {
    constexpr Duration between_points = std::chrono::milliseconds(250);
    constexpr std::size_t most_points = 480;
    if (!history.empty() && sampler_now() - history.back().time < between_points) return;
    if (history.size() == most_points) {
      std::size_t place = 0;
      std::erase_if(history, [&](const LoadPoint& /*point*/) {
        return place < most_points / 2 && place++ % 2 == 1;
      });
    }
    history.push_back(measure_load());
  }

  void fill_in(std::span<TaskSnapshot> tasks) const {
    const TimePoint now = sampler_now();
    for (TaskSnapshot& task : tasks) {
      ledger.fill_in(task, now);
      if (task.state != TaskState::running) continue;
      for (const auto& [thread, watch] : watches_) {
        if (watch.task == task.id && watch.look == looks_) task.running_for = now - watch.run_began;
      }
    }
  }

  CpuLedger ledger{sampler_now()};
  std::vector<LoadPoint> history;

 private:
  struct Watch {
    // Readings of the thread's CPU clock.
    Duration at_last_look{};
    Duration charged{};
    // What it was doing at look number `look`.
    std::uint64_t look = 0;
    TaskId task = 0;
    std::uint64_t run = 0;
    TimePoint run_began{};
  };

  static std::uint64_t run_number(ThreadActivity& activity) {
    const std::lock_guard held(activity.lock);
    return activity.worker.runs ? activity.worker.runs->load(std::memory_order_relaxed) : 0;
  }

  /// True if the thread has used the CPU since the last look.
  bool look_at(ThreadRecord& record, const ThreadState& thread, TimePoint now, Duration elapsed,
               Duration most_carried) {
    ThreadActivity& activity = record.activity;
    const Waiter* running = thread.task.load(std::memory_order_acquire);
    // At once, or short tasks would have ended. One that ends meanwhile is still a fair sample.
    TaskSnapshot seen;
    if (running && running->id != 0) running->identify(seen);
    const TaskId task = seen.id;
    const std::uint64_t run = run_number(activity);
    const Duration used = read_cpu_clock(activity.cpu_clock);

    const auto [entry, is_new] = watches_.try_emplace(record.id);
    Watch& watch = entry->second;
    if (is_new) watch.charged = watch.at_last_look = used - std::min(used, elapsed);
    if (watch.look + 1 != looks_ || watch.task != task || watch.run != run) watch.run_began = now;
    watch.look = looks_;
    watch.task = task;
    watch.run = run;

    if (used <= std::exchange(watch.at_last_look, used)) return false;
    // A clock that stands still belongs to a thread that is blocked, or one that we have displaced.
    if (task != 0 && read_cpu_clock(activity.cpu_clock) == used &&
        is_thread_blocked(activity.system_thread)) {
      return true;
    }
    if (task != 0) ledger.open_account(seen, *running);
    const Duration owed = used - std::exchange(watch.charged, used);
    const Duration charge = std::min(owed, elapsed + most_carried);
    ledger.charge(task, charge, now);
    ledger.charge(0, owed - charge, now);
    return true;
  }

  std::unordered_map<TaskId, Watch> watches_;
  std::uint64_t looks_ = 0;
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
  void with_sampler(auto visit) {
    if (is_inherited()) return;
    const std::lock_guard held(mutex_);
    if (sampler_) visit(*sampler_);
  }

 private:
  /// A forked child has no such thread.
  bool is_inherited() const noexcept { return generation_ != fork_generation(); }

  void run() noexcept {
    name_service_thread("weft-sampler");
    replace_sampler(std::make_unique<CpuSampler>());
    rest_unless_any_is_awake();
    has_started_.unpark();
    for (; !is_stopping_; rest_unless_any_is_awake()) {
      while (sampler_rest.is_resting && !is_stopping_) sampler_rest.parker.park_until(never);
      sample_while_awake();
    }
    sampler_rest.is_resting = false;
    replace_sampler(nullptr);
  }

  void replace_sampler(std::unique_ptr<CpuSampler> next) {
    const std::lock_guard held(mutex_);
    sampler_ = std::move(next);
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
      const auto [any_awake, any_computed] = look(gap, std::exchange(since, sampler_now()));
      empty_looks = any_awake ? 0 : empty_looks + 1;
      gap = any_awake && !any_computed ? std::min(gap + gap / 4, gap_while_all_are_blocked)
                                       : usual_sample_gap;
      cost_ += (read_cpu_clock(own_clock) - own_time - cost_) / 8;
      gap = std::max(gap, gap_per_cost * cost_);
    }
  }

  CpuSampler::Activity look(Duration gap, TimePoint since) noexcept {
    try {
      const std::lock_guard held(mutex_);
      sampler_->note_load();
      return sampler_->look(gap, since);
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
  std::unique_ptr<CpuSampler> sampler_;
};

}  // namespace

void add_cpu_figures(std::span<TaskSnapshot> tasks) {
  Accounting::instance().with_sampler([&](const CpuSampler& sampler) { sampler.fill_in(tasks); });
}

std::vector<LoadPoint> load_history() {
  std::vector<LoadPoint> points;
  Accounting::instance().with_sampler([&](const CpuSampler& sampler) { points = sampler.history; });
  points.push_back(measure_load());
  return points;
}

}  // namespace weft::detail

namespace weft {

CpuAccounting::CpuAccounting() { detail::Accounting::instance().add_user(); }

CpuAccounting::~CpuAccounting() { detail::Accounting::instance().remove_user(); }

std::optional<CpuSnapshot> snapshot_cpu() {
  std::optional<CpuSnapshot> seen;
  detail::Accounting::instance().with_sampler(
      [&](const auto& sampler) { seen = sampler.ledger.snapshot(detail::sampler_now()); });
  return seen;
}

}  // namespace weft
