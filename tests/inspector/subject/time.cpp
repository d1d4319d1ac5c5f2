// Programs whose use of time and memory is known. The tests find lines by the comments at their
// ends.

#include <weft/core/detail/system_thread.hpp>

#include <poll.h>

#include <cstdio>
#include <mutex>
#include <stdexcept>

#include "scenarios.hpp"

namespace subject {
namespace {

using namespace std::chrono_literals;

[[gnu::always_inline]] inline void burn(weft::Duration time) {
  const std::int64_t clock = weft::detail::current_cpu_clock();
  for (const weft::Duration end = weft::detail::read_cpu_clock(clock) + time;
       weft::detail::read_cpu_clock(clock) < end;) {
    for (volatile int step = 0; step < 5000;) step = step + 1;
  }
}

[[gnu::noinline]] void parse_request() { burn(2700us); }  // parses here
[[gnu::noinline]] void render_reply() { burn(900us); }

[[gnu::noinline]] void update_ledger(weft::Mutex& ledger) {
  const std::lock_guard held(ledger);  // locks here
  std::ignore = weft::sleep(2ms);
}

weft::Co<> await_mail(weft::Event& mail) {
  std::ignore = co_await mail.async_wait();  // awaits mail
}

struct Session {
  long payload[30] = {};
};

struct CacheEntry {
  weft::gc::Ptr<CacheEntry> next;
  weft::gc::Ptr<Session> session;

  void trace(weft::gc::Tracer& visit) { visit(next, session); }
};

struct Scrap {
  long bytes[128] = {};
};

[[gnu::noinline]] void make_scrap(weft::gc::Heap& heap) {
  for (int count = 0; count < 500; ++count) std::ignore = heap.make<Scrap>();
}

[[gnu::noinline]] void block_in_poll(const Stage& stage) {
  while (!stage.closing) {
    if (poll(nullptr, 0, 100) < 0) std::fputs("poll was interrupted\n", stderr);
  }
}

[[gnu::noinline]] void throw_from_depth(int depth) {
  const std::string needs_cleanup(40, 'x');
  if (depth == 0) throw std::runtime_error(needs_cleanup);
  if (depth > 0) throw_from_depth(depth - 1);
}

}  // namespace

// Three quarters of the CPU time go to one client, and a quarter to tasks that end at once.
void split(Stage& stage) {
  weft::scope([&](weft::Scope& tasks) {
    for (int number = 1; number <= 20; ++number) {
      tasks.spawn("client " + std::to_string(number), [&, number] {  // spawns clients
        for (int reply = 0; number == 7 && !stage.closing; ++reply) {
          parse_request();
          weft::spawn("reply " + std::to_string(reply), render_reply).join().value();
        }
        wait_until_cancelled();
      });
    }
    announce_ready();
  });
}

// At any moment one clerk sleeps with the lock, and three wait for it.
void contended(Stage& stage) {
  weft::Mutex ledger("ledger");
  weft::Event mail("mail");
  weft::scope([&](weft::Scope& tasks) {
    for (int clerk = 0; clerk < 4; ++clerk) {
      tasks.spawn("clerk", [&] {
        while (!stage.closing) update_ledger(ledger);
      });
    }
    tasks.spawn("postman", await_mail(mail));
    await_waiters(weft::WaitKind::mutex, 3);
    await_waiters(weft::WaitKind::event, 1);
    announce_ready();
  });
}

// A list of three entries keeps one session alive, at its far end.
void cache(Stage& stage) {
  weft::gc::Root<CacheEntry> head = stage.heap.make<CacheEntry>();
  head->session = stage.heap.make<Session>();
  for (int count = 0; count < 2; ++count) {
    weft::gc::Root<CacheEntry> entry = stage.heap.make<CacheEntry>();
    entry->next = head;
    head = entry;
  }
  std::ignore = stage.heap.make<Session>();
  stage.heap.collect();
  announce_ready();
  while (weft::sleep(2ms)) make_scrap(stage.heap);
}

void markup(Stage& stage) {
  const std::string text = R"(</script><!--<img src=x onerror="document.title='owned'">&amp;)";
  weft::Event event(text);
  stage.heap.collect();
  weft::scope([&](weft::Scope& tasks) {
    tasks.spawn({.name = text, .file = text, .line = 1}, [&] { std::ignore = event.wait(); });
    await_waiters(weft::WaitKind::event, 1);
    announce_ready();
  });
}

void blocked(Stage& stage) {
  announce_ready();
  block_in_poll(stage);
}

// What is hardest to unwind from a signal handler: switches, new tasks and exceptions.
void restless(Stage& stage) {
  weft::scope([&](weft::Scope& tasks) {
    for (int count = 0; count < 4; ++count) {
      tasks.spawn("juggler", [&] {
        while (!stage.closing) {
          for (int turn = 0; turn < 50; ++turn) weft::spawn("ball", weft::yield).join().value();
          try {
            throw_from_depth(3);
          } catch (const std::runtime_error&) {
            weft::yield();
          }
        }
      });
    }
    announce_ready();
  });
}

}  // namespace subject
