// Threads fill a small heap with objects of every size, up to and past its limit.

#include <algorithm>
#include <new>
#include <random>

#include "gc/objects.hpp"
#include "soak.hpp"

namespace weft::gc::testing {
namespace {

using Words = Array<std::uint64_t>;

struct Parcel {
  Parcel(Heap& heap, std::size_t size, std::uint64_t stamp, std::atomic<std::size_t>& count)
      : words(heap.make_array<std::uint64_t>(size)), filling(stamp), alive(count) {
    std::ranges::fill(*words, filling);
    ++alive;
  }
  ~Parcel() { --alive; }
  void trace(Tracer& visit) { visit(words); }

  bool is_intact() const {
    return std::ranges::all_of(*words, [this](std::uint64_t word) { return word == filling; });
  }

  Ptr<Words> words;
  std::uint64_t filling;
  std::atomic<std::size_t>& alive;
};

void replace_parcels(Heap& heap, std::mt19937_64 random, std::atomic<std::size_t>& alive) {
  const Mutator attached(heap);
  std::vector<Root<Parcel>> held(200);
  for (std::size_t step = 0; step < 1000 + scaled(20'000); ++step) {
    Root<Parcel>& parcel = held[random() % held.size()];
    require(!parcel || parcel->is_intact(), "a live object was overwritten");
    const std::size_t size = random() % (std::size_t{2} << random() % 14);
    try {
      parcel = heap.make<Parcel>(heap, size, random(), alive);
    } catch (const std::bad_alloc&) {
      std::ranges::fill(held, nullptr);
    }
  }
}

const Soak allocation("allocation", [](std::uint64_t seed) {
  std::atomic<std::size_t> alive = 0;
  const std::size_t limit = (2 + seed % 7) * mib;
  Heap heap({.limit = limit, .min_growth = 256 * kib, .verify = seed % 5 == 0});
  on_threads(1 + seed % 8, [&](std::size_t thread) {
    replace_parcels(heap, std::mt19937_64(8 * seed + thread), alive);
  });
  require(live_after_collection(heap) == 0, "garbage survived");
  require(alive == 0, "constructors and destructors do not match");
  const HeapSnapshot stats = heap.stats();
  require(stats.allocated_bytes == stats.freed_bytes, "the byte counts do not add up");
  require(stats.committed_bytes <= limit, "the heap holds more than its limit");
  return stats;
});

}  // namespace
}  // namespace weft::gc::testing
