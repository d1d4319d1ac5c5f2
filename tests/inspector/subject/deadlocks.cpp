#include <weft/core/introspection.hpp>

#include <mutex>
#include <shared_mutex>

#include "scenarios.hpp"

// Every wait here can be cancelled, so that the subject ends cleanly under the sanitizers.

namespace subject {
namespace {

using namespace std::chrono_literals;
using weft::WaitKind;

[[gnu::noinline]] void pass_through(weft::Mutex& mutex) {
  if (weft::wait(mutex.async_lock())) mutex.unlock();  // waits for a mutex
}

/// Two tasks that each take a lock, and then do something with the other's.
template <class Lock>
struct Crossing {
  Crossing() { holding.add(2); }

  template <template <class> class Guard = std::unique_lock>
  void start(weft::Scope& tasks, const std::string& name, auto first_does, auto second_does) {
    const auto start_one = [&](const char* side, Lock& own, Lock& other, auto does) {
      tasks.spawn(name + side, [this, &own, &other, does] {
        const Guard<Lock> held(own);
        holding.done();
        if (holding.wait()) does(other);
      });
    };
    start_one(" left", left, right, first_does);
    start_one(" right", right, left, second_does);
  }

  Lock left{"left"};
  Lock right{"right"};
  weft::WaitGroup holding;
};

/// Timers and I/O.
void keep_busy() {
  weft::io::Pipe pipe = weft::io::pipe().value();
  auto echo = weft::spawn("pipe reader", [&] {
    for (char byte[1]; pipe.reader.read(byte);) {
    }
  });
  while (weft::sleep(1ms) && pipe.writer.write_all("x")) {
  }
  echo.cancel().value();
}

}  // namespace

void deadlocks(Stage& /*stage*/) {
  Crossing<weft::Mutex> mutexes;
  Crossing<weft::RwLock> rw_locks;
  weft::Mutex joined("joined");
  weft::Mutex scoped("scoped");
  auto letters = weft::channel<int>(0, "letters");
  const auto write = [](weft::RwLock& lock) {
    if (weft::wait(lock.async_lock())) lock.unlock();
  };
  weft::scope([&](weft::Scope& tasks) {
    tasks.spawn("healthy", keep_busy);
    tasks.spawn("reader", [&] { std::ignore = letters.second.recv(); });
    mutexes.start(tasks, "mutex", pass_through, pass_through);
    rw_locks.start<std::shared_lock>(tasks, "rwlock", write, write);
    tasks.spawn("join parent", [&] {
      const std::lock_guard held(joined);
      weft::spawn("join child", [&] { pass_through(joined); }).join().value();
    });
    tasks.spawn("scope owner", [&] {
      const std::lock_guard held(scoped);
      weft::scope([&](weft::Scope& inner) {
        inner.spawn("scope child", [&] { pass_through(scoped); });
        inner.spawn("healthy child", keep_busy);
      });
    });
    await_waiters(WaitKind::mutex, 4);
    tasks.spawn("latecomer", [&] { pass_through(mutexes.left); });
    await_waiters(WaitKind::mutex, 5);
    await_waiters(WaitKind::write_lock, 2);
    for (const WaitKind kind : {WaitKind::join, WaitKind::scope, WaitKind::receive, WaitKind::io}) {
      await_waiters(kind, 1);
    }
    announce_ready();
    wait_until_cancelled();
  });
}

void breakable_cycles(Stage& /*stage*/) {
  Crossing<weft::Mutex> timed;
  Crossing<weft::Mutex> selecting;
  weft::Event escape("escape");
  weft::scope([&](weft::Scope& tasks) {
    timed.start(tasks, "timed", pass_through, [](weft::Mutex& mutex) {
      if (mutex.try_lock_for(1h)) mutex.unlock();
    });
    selecting.start(tasks, "selecting", pass_through, [&](weft::Mutex& mutex) {
      std::ignore = weft::select(mutex.async_lock(), escape.async_wait());
      if (mutex.holder() == weft::this_task_id()) mutex.unlock();
    });
    await_waiters(WaitKind::mutex, 4);
    announce_ready();
  });
}

}  // namespace subject
