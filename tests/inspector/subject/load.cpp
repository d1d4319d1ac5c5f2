#include <array>
#include <mutex>
#include <shared_mutex>
#include <thread>

#include "scenarios.hpp"

namespace subject {
namespace {

weft::Co<> await_event(weft::Event& event) { std::ignore = co_await event.async_wait(); }

/// Each joins the next, and the last waits for `mutex`.
weft::Co<> chain_link(std::size_t links_left, weft::Mutex& mutex) {
  if (links_left > 1) {
    auto next = weft::spawn("link", chain_link(links_left - 1, mutex));
    std::ignore = co_await next.async_join();
  } else if (const weft::Result<void> locked = co_await mutex.async_lock()) {
    mutex.unlock();
  }
}

}  // namespace

// Locks are always taken in one order, so there is never a cycle, though snapshots that are a
// moment apart often add up to one.
void churn(Stage& stage) {
  constexpr std::size_t lockers = 6;
  std::array<weft::Mutex, 3> mutexes;
  weft::RwLock rw_lock;
  weft::scope([&](weft::Scope& tasks) {
    for (std::size_t locker = 0; locker < lockers; ++locker) {
      tasks.spawn("locker", [&, locker] {
        for (std::size_t round = locker; !stage.closing; ++round) {
          const std::lock_guard outer(mutexes[round % 2]);
          weft::yield();
          const std::lock_guard inner(mutexes[2]);
          weft::yield();
        }
      });
    }
    for (const bool writes : {false, false, true}) {
      tasks.spawn("spawner", [&, writes] {
        for (std::uint32_t line = 1; !stage.closing; ++line) {
          const std::string name = "line " + std::to_string(line);
          weft::spawn(
              {.name = name, .file = "churn", .line = line},
              [&] {
                writes ? rw_lock.lock() : rw_lock.lock_shared();
                weft::spawn([]() -> weft::Co<> { co_await weft::async_yield(); }).join().value();
                std::ignore = stage.heap.make<long>();
                writes ? rw_lock.unlock() : rw_lock.unlock_shared();
              })
              .join()
              .value();
        }
      });
    }
    announce_ready();
  });
}

// Both workers are kept from every safepoint, and then a thread asks for a collection.
void spin(Stage& stage) {
  std::atomic<int> spinning = 0;
  const auto hog = [&] {
    ++spinning;
    while (!stage.closing) std::this_thread::yield();
  };
  std::thread collector([&] {
    while (spinning < 2) std::this_thread::yield();
    announce_ready();
    stage.heap.collect();
  });
  weft::scope([&](weft::Scope& tasks) {
    tasks.spawn({.name = "hog 0", .worker = 0}, hog);
    tasks.spawn({.name = "hog 1", .worker = 1}, hog);
  });
  const weft::gc::BlockingRegion joining_the_collector;
  collector.join();
}

void crowd(Stage& stage) {
  weft::Event event("curtain");
  weft::scope([&](weft::Scope& tasks) {
    for (std::size_t count = 0; count < stage.size; ++count)
      tasks.spawn("extra", await_event(event));
    while (weft::stats().waiting_tasks < stage.size) weft::yield();
    announce_ready();
  });
}

// One cycle, as long as the chain.
void chain(Stage& stage) {
  weft::Mutex mutex("anchor");
  const std::lock_guard held(mutex);
  weft::spawn([&] {
    while (weft::stats().waiting_tasks <= stage.size) weft::yield();
    await_waiters(weft::WaitKind::join, stage.size);
    await_waiters(weft::WaitKind::mutex, 1);
    announce_ready();
  }).detach();
  weft::spawn("link", chain_link(stage.size, mutex)).join().value();
}

}  // namespace subject
