// Core's `Parker`, over a model of the futex.

#include <array>
#include <optional>

#include "model/parkers/futex.hpp"

namespace weft::model {
namespace {

constexpr unsigned parker_schedules = 50'000;

struct Alternating : WithFutex {
  static constexpr unsigned threads = 2;

  void thread(unsigned index) {
    for (unsigned step = index; step < 4; step += 2) {
      if (step > 0) park(parkers[index]);
      expect(steps.get() == step, "a park ended without its unpark");
      steps.set(step + 1);
      parkers[1 - index].unpark();
    }
  }

  std::array<detail::Parker, 2> parkers;
  Plain<unsigned> steps;
};
const Check<Alternating> alternating("an unpark ends one park, and publishes", parker_schedules);

struct TimingOut : WithFutex {
  static constexpr unsigned threads = 2;

  void thread(unsigned index) {
    if (index == 1) {
      message.set(1);
      return parker.unpark();
    }
    if (!parker.park_until(some_time)) park(parker);
    expect(message.get() == 1, "a park ended without an unpark");
    expect(!parker.park_until(some_time), "one unpark ended two parks");
  }

  detail::Parker parker;
  Plain<int> message;
};
const Check<TimingOut> timing_out("an unpark that races a timeout counts once", parker_schedules);

struct TwoUnparkers : WithFutex {
  static constexpr unsigned threads = 3;

  void thread(unsigned index) {
    if (index < 2) {
      has_work[index].store(true, std::memory_order_relaxed);
      return parker.unpark();
    }
    int parks = 0;
    for (const detail::Atomic<bool>& flag : has_work) {
      for (; !flag.load(std::memory_order_relaxed); ++parks) park(parker);
    }
    expect(parks <= 2, "more parks ended than there were unparks");
  }

  detail::Parker parker;
  std::array<detail::Atomic<bool>, 2> has_work;
};
const Check<TwoUnparkers> two_unparkers("unparks that merge both publish", parker_schedules);

struct Destroying : WithFutex {
  static constexpr unsigned threads = 2;

  void thread(unsigned index) {
    if (index == 1) return address->unpark();
    if (!parker->park_until(some_time)) park(*parker);
    parker.reset();
    if (choose(2) == 0) return;
    // The late wake may find a new parker at the old address.
    expect(!parker.emplace().park_until(some_time), "an unpark reached the next parker");
  }

  std::optional<detail::Parker> parker{std::in_place};
  detail::Parker* address = &*parker;
};
const Check<Destroying> destroying("it may go as soon as a park has succeeded", parker_schedules);

}  // namespace
}  // namespace weft::model
