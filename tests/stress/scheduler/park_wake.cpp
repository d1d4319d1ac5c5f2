// weft-stress-park-wake PAIRS SEED: pairs wake each other in turn. A lost wake-up is a hang.

#include <weft/core/detail/settings.hpp>
#include <weft/scheduler.hpp>

#include <algorithm>
#include <cstdio>
#include <random>
#include <thread>

namespace {

constexpr int strokes = 400;

struct Pair {
  std::array<weft::Parker, 2> parkers;
  int hits = 0;  // plain, so that ThreadSanitizer checks the ordering that a wake gives
};

/// Shifts the wake against the partner's park, and the workers' falling asleep.
void dither(std::minstd_rand& random) {
  for (auto spins = random() % 16 == 0 ? random() % 1000 : random() % 8; spins > 0; --spins) {
    weft::detail::cpu_relax();
  }
}

void hit(Pair& pair, int side, std::minstd_rand& random) {
  ++pair.hits;
  dither(random);
  pair.parkers[1 - side].unpark();
  dither(random);
}

void play(Pair& pair, int side, std::minstd_rand random) {
  for (int stroke = 0; stroke < strokes && pair.parkers[side].park(); ++stroke) {
    hit(pair, side, random);
  }
}

weft::Co<> play_as_coroutine(Pair& pair, int side, std::minstd_rand random) {
  for (int stroke = 0; stroke < strokes; ++stroke) {
    const weft::Result<void> woken = co_await pair.parkers[side].async_park();
    if (woken) hit(pair, side, random);
  }
}

}  // namespace

int main(int argc, char** argv) {
  const auto count = weft::detail::parse_count(argc == 3 ? argv[1] : "");
  const auto seed = weft::detail::parse_count(argc == 3 ? argv[2] : "");
  if (!count || !seed || *count > 1000) {
    std::fputs("usage: weft-stress-park-wake PAIRS SEED, with at most 1000 pairs\n", stderr);
    return 2;
  }
  std::mt19937_64 random(*seed);
  std::vector<Pair> pairs(*count);
  {
    // With no spare workers to cover for a worker that oversleeps.
    weft::Scheduler scheduler({.workers = std::size_t{1} << random() % 4,
                               .max_extra_workers = 0,
                               .always_migrate = random() % 2 == 0});
    std::vector<std::jthread> threads;
    for (Pair& pair : pairs) {
      for (const int side : {0, 1}) {
        const std::minstd_rand own(random());
        const auto as_function = [&pair, side, own] { play(pair, side, own); };
        if (const auto kind = random() % 5; kind == 0) {
          threads.emplace_back(as_function);
        } else if (kind < 3) {
          scheduler.spawn(as_function).detach();
        } else {
          scheduler.spawn(play_as_coroutine(pair, side, own)).detach();
        }
      }
      pair.parkers[0].unpark();
    }
    threads.clear();
    scheduler.run([] {});
  }
  return std::ranges::all_of(pairs, [](const Pair& pair) { return pair.hits == 2 * strokes; }) ? 0
                                                                                               : 1;
}
