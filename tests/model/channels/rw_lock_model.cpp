#include "model_tasks.hpp"

// The shipped sources.
#include "reader_set.cpp"
#include "rw_lock.cpp"

namespace weft::model {
namespace {

constexpr unsigned schedules = 10'000;

// Made now, or the checker would take it for a leak.
[[maybe_unused]] const std::error_category& category = error_category();

struct WithRwLock : WithTasks {
  static constexpr unsigned threads = 3;

  WithRwLock() {
    for (std::uint8_t shard = 0; ModelTask & task : tasks) task.thread.reader_shard = shard++;
  }

  void spread() const { detail::spread_readers(*lock, 2, 2); }

  /// It may end the hold as if on another thread.
  void read_and_unlock() {
    (void)value.get();
    if (choose(2) == 1) ++detail::this_thread().reader_shard;
    lock->unlock_shared();
  }
  void read() {
    lock->lock_shared();
    read_and_unlock();
  }
  void write() {
    const std::lock_guard held(*lock);
    value.set(value.get() + 1);
  }

  std::unique_ptr<RwLock> lock = std::make_unique<RwLock>();
  Plain<int> value;
};

struct Excluding : WithRwLock {
  void thread(unsigned index) {
    if (index == 0) spread();
    for (int round = 0; round < 3; ++round) index == 2 || choose(8) == 0 ? write() : read();
  }
};
const Check<Excluding> excluding("writers exclude readers, whose shards come and go", schedules);

struct Reentering : WithRwLock {
  Reentering() { spread(); }

  void thread(unsigned index) {
    if (index == 2) return write();
    lock->lock_shared();
    read();
    read();
    read_and_unlock();
    read();
  }
};
const Check<Reentering> reentering("a reader may read again past a waiting writer", schedules);

struct Cancelling : WithRwLock {
  Cancelling() { spread(); }

  void thread(unsigned index) {
    if (index == 0) {
      read();
      lock->lock_shared();
      cancel(1);
      other_has_read.wait();
      read_and_unlock();
    } else if (index == 2) {
      read();
      read();
      other_has_read.post();
    } else if (wait(lock->async_lock())) {
      value.set(1);
      lock->unlock();
    }
  }

  Signal other_has_read;
};
const Check<Cancelling> cancelling("a cancelled writer lets the readers behind it in", schedules);

struct Destroying : WithRwLock {
  Destroying() { spread(); }

  void thread(unsigned index) {
    if (index == 2) {
      holding.wait();
      holding.wait();
      write();
      return lock.reset();
    }
    read();
    lock->lock_shared();
    holding.post();
    read_and_unlock();
  }

  Signal holding;
};
const Check<Destroying> destroying("the last writer may destroy it at once", schedules);

}  // namespace
}  // namespace weft::model
