#include <weft/core/detail/wait_state.hpp>

#include "model.hpp"

namespace weft::model {
namespace {

using detail::WaitState;

/// One waiter, as the scheduler drives it. `stack` stands for all that it owns.
struct Sleeper {
  void park(bool cancellable) {
    stack.set(1);
    if (!state.is_settled(0) && state.park(0, cancellable)) {
      resumed.wait();
      ++parks;
    }
    stack.set(2);
  }

  void resume() {
    expect(stack.get() == 1, "resumed before it was parked, or twice");
    resumes.fetch_add(1, std::memory_order_relaxed);
    resumed.post();
  }

  bool wake(std::uint32_t arm) {
    const WaitState::Claim claim = state.claim(0, {arm, Outcome::ready});
    if (claim == WaitState::Claim::lost) return false;
    result.set(100 + arm);
    if (claim == WaitState::Claim::must_resume || state.deliver()) resume();
    return true;
  }

  void expect_result() const {
    const detail::Verdict verdict = state.verdict();
    expect(result.get() == (verdict.outcome == Outcome::ready ? 100 + verdict.arm : 0),
           "the result is not the winner's");
  }

  void after() const { expect(resumes.load() == parks, "not resumed once per park"); }

  WaitState state;
  Plain<int> stack;
  Plain<std::uint32_t> result;
  Signal resumed;
  detail::Atomic<int> resumes{0};
  int parks = 0;
};

struct ParkAndWake : Sleeper {
  static constexpr unsigned threads = 2;

  void thread(unsigned index) {
    if (index == 1) return expect(wake(0), "the only claim lost");
    park(true);
    expect_result();
  }
};
const Check<ParkAndWake> park_and_wake("a wake before, during or after the park is not lost");

struct Claims : Sleeper {
  static constexpr unsigned threads = 4;

  void thread(unsigned index) {
    if (index == 0) {
      park(choose(2) == 0);
      expect_result();
    } else if (index == 3) {
      if (state.request_cancel([] { return true; })) resume();
    } else if (wake(index)) {
      ++wins;
    }
  }

  void after() const {
    Sleeper::after();
    expect(wins == (state.verdict().outcome == Outcome::ready ? 1 : 0), "not exactly one winner");
    expect(state.cancel_requested(), "the cancellation did not stick");
  }

  int wins = 0;
};
const Check<Claims> claims("of two arms and a cancellation, exactly one claims the wait");

struct CancelAlone : Sleeper {
  static constexpr unsigned threads = 2;

  void thread(unsigned index) {
    if (index == 0) {
      park(true);
      expect(state.verdict().outcome == Outcome::cancelled, "woken for another reason");
    } else if (state.request_cancel([] { return true; })) {
      resume();
    }
  }
};
const Check<CancelAlone> cancel_alone("a cancellation is not lost", 20'000);

struct Freezing : Sleeper {
  static constexpr unsigned threads = 4;

  void thread(unsigned index) {
    if (index == 0) {
      park(true);
      expect_result();
    } else if (index == 1) {
      wake(0);
    } else if (index == 2) {
      if (state.request_cancel([] { return true; })) resume();
    } else if (state.freeze()) {
      expect(stack.get() == 1, "frozen while it was not parked");
      if (state.thaw()) resume();
    }
  }
};
const Check<Freezing> freezing("a frozen waiter stays parked, and its wake is not lost");

struct Reuse {
  static constexpr unsigned threads = 2;

  void thread(unsigned index) {
    if (index == 0) {
      id.store(0, std::memory_order_relaxed);
      state.reset();
      id.store(2, std::memory_order_release);
    } else {
      const auto is_first_task = [&] { return id.load(std::memory_order_relaxed) == 1; };
      expect(!state.request_cancel(is_first_task), "nobody was parked");
    }
  }

  void after() const { expect(!state.cancel_requested(), "the next task was cancelled"); }

  WaitState state;
  detail::Atomic<int> id{1};
};
const Check<Reuse> reuse("a late cancellation does not reach the record's next task", 20'000);

}  // namespace
}  // namespace weft::model
