#include <weft/core/introspection.hpp>

#include <mutex>
#include <string>

#include "scenarios.hpp"

// The tests find lines by the comments at their ends.

namespace subject {
namespace {

using namespace std::chrono_literals;

struct Apple {
  long seeds[4] = {};
};

[[gnu::noinline]] void park_deep_inside(weft::Event& gate) {
  if (gate.wait()) std::abort();  // parks here
}

weft::Co<> await_inside(weft::Event& gate) {
  std::ignore = co_await gate.async_wait();  // inner await
}

weft::Co<> await_outside(weft::Event& gate) {
  co_await await_inside(gate);  // outer await
}

void tick_and_collect(weft::gc::Heap& heap) {
  while (weft::sleep(5ms)) heap.collect();
}

class HostileMetric final : weft::IntrospectionSource {
 public:
  explicit HostileMetric(std::string text) : text_(std::move(text)) {}

 private:
  void add_metrics(std::vector<weft::Metric>& out) override {
    out.push_back({.name = "9 " + text_, .help = text_, .labels = {{text_, text_}}, .value = 7});
  }

  std::string text_;
  weft::Publication publication_{*this};
};

}  // namespace

void variety(Stage& stage) {
  constexpr std::size_t connections = 300;
  constexpr std::size_t apples = 10;
  std::vector<weft::gc::Root<Apple>> basket;
  while (basket.size() < apples) basket.push_back(stage.heap.make<Apple>());
  stage.heap.collect();

  weft::Event gate("gate");
  auto letters = weft::channel<int>(1, "letters");
  weft::scope([&](weft::Scope& tasks) {
    tasks.spawn("parked", [&] { park_deep_inside(gate); });  // spawns parked
    tasks.spawn("awaiting", await_outside(gate));
    tasks.spawn("reader", [&] { std::ignore = letters.second.recv(); });
    tasks.spawn("ticker", [&] { tick_and_collect(stage.heap); });
    tasks.spawn("listener", [&] {
      weft::scope([&](weft::Scope& accepted) {
        for (std::size_t number = 0; number < connections; ++number) {
          accepted.spawn("connection " + std::to_string(number), await_inside(gate));
        }
      });
    });
    weft::spawn("short-lived", [&] { tasks.spawn("orphan", wait_until_cancelled); }).join().value();
    await_waiters(weft::WaitKind::event, connections + 3);
    await_waiters(weft::WaitKind::receive, 1);
    await_waiters(weft::WaitKind::scope, 1);
    announce_ready();
  });
}

void hostile_text(Stage& /*stage*/) {
  const std::string text = "evil\x1b[2J\"}\n\xff\\ &lt;\xc3\xa9\xe2\x80\xae";
  const HostileMetric metric(text);
  weft::Mutex mutex(text);
  auto channel = weft::channel<int>(1, text);
  weft::scope([&](weft::Scope& tasks) {
    const std::lock_guard held(mutex);
    tasks.spawn({.name = text, .file = text, .line = 1}, [&] {
      weft::scope([&](weft::Scope& inner) {
        inner.spawn(std::string(5 << 20, 'x'), [&] { std::ignore = channel.second.recv(); });
        inner.spawn(text, [] {
          while (weft::sleep(5ms)) {
          }
        });
      });
    });
    auto rival = weft::spawn({.name = text, .file = text, .line = 2}, [&] {
      if (weft::wait(mutex.async_lock())) mutex.unlock();
    });
    tasks.spawn([] {
      await_waiters(weft::WaitKind::mutex, 1);
      await_waiters(weft::WaitKind::receive, 1);
      await_waiters(weft::WaitKind::join, 1);
      announce_ready();
    });
    rival.join().value();
  });
}

}  // namespace subject
