// weft-stress-timers SECONDS: cancels, resets and timeouts that land just as timers fire, from
// tasks that migrate and from plain threads. A lost wake-up shows as a hang.

#include <weft/scheduler.hpp>
#include <weft/timers.hpp>

#include <cstdio>
#include <cstdlib>
#include <random>
#include <thread>

#include "support/seed.hpp"

namespace {

using namespace std::chrono_literals;
using weft::Clock;

void check(bool holds, const char* what) {
  if (holds) return;
  std::fprintf(stderr, "failed: %s\n", what);
  std::abort();
}

class Racer {
 public:
  Racer(weft::Scheduler& scheduler, std::uint64_t seed) : scheduler_(scheduler), random_(seed) {}

  std::uint64_t run_until(weft::TimePoint end) {
    std::uint64_t rounds = 0;
    for (; Clock::now() < end; ++rounds) {
      cancel_a_callback();
      cancel_a_sleeper();
      change_a_timer_under_its_waiter();
    }
    return rounds;
  }

 private:
  weft::Duration moment() { return std::chrono::nanoseconds(random_() % 100'000); }

  void pause() {
    const weft::TimePoint due = Clock::now() + moment();
    check(weft::sleep_until(due) && Clock::now() >= due, "a sleep lasts its time");
  }

  void cancel_a_callback() {
    int calls = 0;  // not atomic: `cancel` must order it
    int prevented = 0;
    weft::CallbackTimer timer(moment(), [&] { ++calls; });
    pause();
    prevented += timer.reset(random_() % 4 == 0 ? 1h : moment()) ? 1 : 0;
    pause();
    prevented += timer.cancel() ? 1 : 0;
    check(calls + prevented == 2, "each arming is either called or prevented");
  }

  void cancel_a_sleeper() {
    const weft::TimePoint due = Clock::now() + moment();
    auto sleeper = scheduler_.spawn([due, limit = moment()] {
      const auto slept = weft::timeout(limit, [due] { return weft::sleep_until(due); });
      return !slept || Clock::now() >= due;
    });
    pause();
    check(sleeper.cancel().value(), "an interrupted sleep does not succeed early");
  }

  void change_a_timer_under_its_waiter() {
    weft::Timer timer;
    auto waiter = scheduler_.spawn([&] { return timer.wait().has_value(); });
    timer.reset(moment());
    if (random_() % 2 == 0) return check(waiter.join().value(), "a reset reaches the waiter");
    pause();
    const bool prevented = timer.cancel();
    check(!waiter.join().value() || !prevented, "no wait succeeds for a cancelled deadline");
  }

  weft::Scheduler& scheduler_;
  std::mt19937_64 random_;
};

}  // namespace

int main(int argc, char** argv) {
  const double seconds = argc == 2 ? std::strtod(argv[1], nullptr) : 0;
  if (!(seconds > 0)) {
    std::fputs("usage: weft-stress-timers SECONDS\n", stderr);
    return 2;
  }
  std::uint64_t seed = weft::testing::seed();
  std::atomic<std::uint64_t> rounds{0};
  for (const bool migrate : {false, true}) {
    const weft::TimePoint end = weft::deadline_after(std::chrono::duration<double>(seconds / 2));
    weft::Scheduler scheduler({.workers = 3,
                               .plugins = {weft::timers::plugin({.resolution = 10us})},
                               .always_migrate = migrate});
    const auto racer = [&] {
      return [&, own_seed = seed++] { rounds += Racer(scheduler, own_seed).run_until(end); };
    };
    std::thread thread(racer());
    scheduler.run([&] {
      for (int count = 0; count < 16; ++count) weft::spawn(racer()).detach();
    });
    thread.join();
  }
  for (const weft::Metric& metric : weft::snapshot_metrics()) {
    check(metric.name != "weft_timers_pending" || metric.value == 0, "no timer is left behind");
  }
  std::printf("%s rounds\n", std::to_string(rounds).c_str());
}
