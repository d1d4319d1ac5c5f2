// Core's `Parker`, over a model of the futex. The portable `sleep` does nothing that a futex may
// not: it returns true once the state has changed, and false at the deadline.

#include <weft/core/detail/parker.hpp>
#include <weft/core/spin_lock.hpp>

#include <array>
#include <mutex>
#include <optional>
#include <utility>

#include "model.hpp"

namespace weft::model {
namespace {

constexpr unsigned parker_schedules = 50'000;

/// Any deadline but `never` may pass at any moment.
constexpr TimePoint some_time{};

/// The first base of a scenario.
class WithFutex {
 public:
  WithFutex() { current = this; }

  /// False after a timeout. As in the kernel, a wake that finds the sleeper still queued wins.
  bool wait(const void* address, auto is_unchanged, bool has_deadline) {
    Sleeper& self = sleepers_[backend::thread_index()];
    {
      const std::lock_guard held(lock_);
      if (!is_unchanged()) return true;
      self.address = address;
    }
    // Only a sleep with no deadline can last for ever, which is how a lost wake shows.
    const bool is_spurious = choose(3) == 0;
    if ((is_spurious || has_deadline) && leave_queue(self)) return is_spurious;
    self.woken.wait();
    return true;
  }

  void wake_one(const void* address) {
    const std::lock_guard held(lock_);
    for (Sleeper& sleeper : sleepers_) {
      if (sleeper.address != address) continue;
      sleeper.address = nullptr;
      return sleeper.woken.post();
    }
  }

  static inline WithFutex* current = nullptr;

 private:
  struct Sleeper {
    const void* address = nullptr;  // null unless queued
    Signal woken;
  };

  bool leave_queue(Sleeper& sleeper) {
    const std::lock_guard held(lock_);
    return std::exchange(sleeper.address, nullptr) != nullptr;
  }

  SpinLock lock_;
  std::array<Sleeper, 3> sleepers_;
};

void park(detail::Parker& parker) {
  expect(parker.park_until(never), "a park with no deadline gave up");
}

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

namespace weft::detail {

bool Parker::sleep(TimePoint deadline) noexcept {
  const auto is_asleep = [this] { return state_.load(std::memory_order_relaxed) == asleep; };
  return model::WithFutex::current->wait(&state_, is_asleep, deadline != never);
}

void Parker::wake(const void* state) noexcept { model::WithFutex::current->wake_one(state); }

}  // namespace weft::detail
