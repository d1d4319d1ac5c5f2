#include <weft/channels/channel.hpp>
#include <weft/core/select.hpp>

#include "model_tasks.hpp"

namespace weft::model {
namespace {

constexpr unsigned schedules = 10'000;

// Made now, or the checker would take it for a leak.
[[maybe_unused]] const std::error_category& category = error_category();

template <class Lock>
struct Counting : WithTasks {
  template <class... Options>
  explicit Counting(Options... options) : lock(options...) {}

  void add_one() {
    const std::lock_guard held(lock);
    count.set(count.get() + 1);
  }

  Lock lock;
  Plain<int> count;
};

struct Bias : Counting<detail::BiasedLock> {
  static constexpr unsigned threads = 3;

  Bias() : Counting(1U) {}
  void thread(unsigned /*index*/) {
    for (int round = 0; round < 4; ++round) add_one();
  }
  void after() const { expect(count.get() == 12, "an increment was lost"); }
};
const Check<Bias> bias("a biased lock excludes while it changes hands", schedules);

struct Locking : Counting<Mutex> {
  static constexpr unsigned threads = 3;

  // The greedy thread gives the others time to be overtaken until they are handed the mutex.
  void thread(unsigned index) {
    if (index > 0) return add_one();
    for (int round = 0; round < 6; ++round) {
      const std::lock_guard held(lock);
      for (int step = 0; step < 20; ++step) (void)lock.holder();
      count.set(count.get() + 1);
    }
  }
  void after() const { expect(count.get() == 8, "an increment was lost"); }
};
const Check<Locking> locking("a mutex excludes, and wakes every waiter", schedules / 4);

struct CancelledLocking : Counting<Mutex> {
  static constexpr unsigned threads = 3;

  void thread(unsigned index) {
    if (index == 0) {
      add_one();
      cancel(1);
      add_one();
    } else if (index == 2) {
      add_one();
    } else if (wait(lock.async_lock())) {
      count.set(count.get());
      lock.unlock();
    }
  }
  void after() const { expect(count.get() == 3 && lock.holder() == 0, "the mutex was lost"); }
};
const Check<CancelledLocking> cancelled_locking("a cancelled waiter strands nobody", schedules);

struct Signalling : WithTasks {
  static constexpr unsigned threads = 3;

  void thread(unsigned index) {
    if (index == 0) {
      expect(group->wait().has_value(), "the wait failed");
      group.reset();
      expect(written[1].get() + written[2].get() == 2, "done() published nothing");
      written[0].set(1);
      return event_address->set();
    }
    written[index].set(1);
    group_address->done();
    if (index == 2) return;
    expect(event->wait().has_value(), "the wait failed");
    event.reset();
    expect(written[0].get() == 1, "set() published nothing");
  }

  std::unique_ptr<WaitGroup> group = std::make_unique<WaitGroup>(2);
  std::unique_ptr<Event> event = std::make_unique<Event>();
  WaitGroup* group_address = group.get();
  Event* event_address = event.get();
  std::array<Plain<int>, 3> written;
};
const Check<Signalling> signalling("an event or wait group publishes, and may then go", schedules);

struct Passing : WithTasks {
  static constexpr unsigned threads = 3;

  void thread(unsigned index) {
    if (index == 0) {
      for (const int item : ends.second) received += item;
      return;
    }
    if (index == 1) {
      for (const int item : {1, 2, 4}) expect(ends.first.send(item).has_value(), "a send failed");
      cancel(2);
      return ends.first.close();
    }
    if (const auto item = ends.second.recv()) received_by_cancelled = *item;
  }
  void after() const { expect(received + received_by_cancelled == 7, "an item was lost"); }

  std::pair<Sender<int>, Receiver<int>> ends = channel<int>(choose(2));
  int received = 0;
  int received_by_cancelled = 0;
};
const Check<Passing> passing("a stale view of a stalled side loses no item or wake", schedules);

struct Meeting : WithTasks {
  static constexpr unsigned threads = 2;

  void thread(unsigned index) {
    arm[index] =
        select(ends[index].first.async_send(1), ends[1 - index].second.async_recv()).index();
  }
  void after() const { expect(arm[0] != arm[1], "the selects disagree"); }

  std::array<std::pair<Sender<int>, Receiver<int>>, 2> ends{channel<int>(0), channel<int>(0)};
  std::array<std::size_t, 2> arm{};
};
const Check<Meeting> meeting("two selects meet exactly once", schedules);

}  // namespace
}  // namespace weft::model
