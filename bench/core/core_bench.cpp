// What the wait protocol adds to an operation that does not have to wait.

#include <weft/core.hpp>

#include <benchmark/benchmark.h>

namespace {

class Ready final : public weft::Operation {
 public:
  bool try_complete() override { return true; }
  bool enlist(weft::Ticket /*ticket*/) noexcept override { return false; }
  void withdraw() noexcept override {}
  weft::WaitTarget describe() const override { return {}; }
  static weft::Outcome take(weft::Outcome outcome) { return outcome; }
};

void wait_ready(benchmark::State& state) {
  while (state.KeepRunning()) benchmark::DoNotOptimize(weft::wait(Ready()));
}
BENCHMARK(wait_ready);

void select_four_ready(benchmark::State& state) {
  while (state.KeepRunning()) {
    benchmark::DoNotOptimize(weft::select(Ready(), Ready(), Ready(), Ready()));
  }
}
BENCHMARK(select_four_ready);

void read_clock(benchmark::State& state) {
  while (state.KeepRunning()) benchmark::DoNotOptimize(weft::Clock::now());
}
BENCHMARK(read_clock);

}  // namespace
