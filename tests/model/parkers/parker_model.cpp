// The public `Parker`, over the shipped wait protocol.

#include <weft/scheduler/parker.hpp>

#include <array>
#include <memory>

#include "model/channels/model_tasks.hpp"

// The shipped source.
#include "parker.cpp"

namespace weft::model {
namespace {

constexpr unsigned schedules = 20'000;

// Made now, or the checker would take it for a leak.
[[maybe_unused]] const std::error_category& category = error_category();

struct WithParker : WithTasks {
  void park() { expect(parker.park().has_value(), "a park failed"); }
  bool take_permit() { return parker.async_park().try_complete(); }

  /// False if it was cancelled.
  bool park_unless_cancelled() {
    const Result<void> result = parker.park();
    expect(result || result.error() == Errc::cancelled, "a park failed");
    return result.has_value();
  }

  Parker parker;
};

struct Relaying : WithParker {
  static constexpr unsigned threads = 3;

  void thread(unsigned index) {
    if (index > 0) park();
    count.set(count.get() + 1);
    parker.unpark();
  }
  void after() { expect(count.get() == 3 && take_permit(), "the permit was lost"); }

  Plain<int> count;
};
const Check<Relaying> relaying("a permit is never lost, and publishes", schedules);

struct Competing : WithParker {
  static constexpr unsigned threads = 3;

  void thread(unsigned index) {
    if (index == 2) return parker.unpark();
    won[index] = park_unless_cancelled();
    if (won[index]) cancel(1 - index);
  }
  void after() { expect(won[0] != won[1] && !take_permit(), "one unpark counted twice"); }

  std::array<bool, 2> won{};
};
const Check<Competing> competing("one unpark ends one of two parks", schedules);

struct Merging : WithParker {
  static constexpr unsigned threads = 3;

  void thread(unsigned index) {
    if (index > 0) {
      parker.unpark();
      return unparked.post();
    }
    unparked.wait();
    unparked.wait();
    park();
    expect(!take_permit(), "there were two permits");
  }

  Signal unparked;
};
const Check<Merging> merging("two unparks before a park count as one", schedules);

struct Cancelling : WithParker {
  static constexpr unsigned threads = 3;

  void thread(unsigned index) {
    if (index == 1) return parker.unpark();
    if (index == 2) return cancel(0);
    took_permit = park_unless_cancelled();
  }
  void after() { expect(took_permit != take_permit(), "the permit was lost or doubled"); }

  bool took_permit = false;
};
const Check<Cancelling> cancelling("a cancelled park leaves the permit", schedules);

struct Destroying : WithTasks {
  static constexpr unsigned threads = 2;

  void thread(unsigned index) {
    if (index == 1) return address->unpark();
    expect(parker->park().has_value(), "a park failed");
    parker.reset();
  }

  std::unique_ptr<Parker> parker = std::make_unique<Parker>();
  Parker* address = parker.get();
};
const Check<Destroying> destroying("it may go as soon as a park has returned", schedules);

}  // namespace
}  // namespace weft::model
