// Memory in proportion to what is alive, and destructors in portions.

#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <array>
#include <cstdlib>
#include <fstream>

#include "fixture.hpp"

namespace weft::gc::testing {
namespace {

std::size_t resident_bytes_in(const void* first, std::size_t bytes) {
  const auto page = static_cast<std::uintptr_t>(sysconf(_SC_PAGESIZE));
  const std::uintptr_t begin = reinterpret_cast<std::uintptr_t>(first) / page * page + page;
  std::vector<unsigned char> states(bytes / page - 1);
  // It fails if malloc has unmapped them.
  if (mincore(reinterpret_cast<void*>(begin), states.size() * page, states.data()) != 0) return 0;
  return page *
         static_cast<std::size_t>(std::ranges::count_if(states, [](auto s) { return s & 1; }));
}

template <int Kind>
struct Kinded {
  Ptr<Node> node{};
  std::array<std::size_t, 63> words{};
  ~Kinded() { ++destroyed; }
  void trace(Tracer& visit) { visit(node); }
  static inline std::size_t destroyed = 0;
};

TEST(Memory, TheGapsOfATypeThatIsOutOfUseAreLent) {
  static constexpr std::size_t count = 16 * mib / sizeof(Kinded<0>);
  Heap heap({.min_growth = 64 * mib, .verify = true});
  const Mutator attached(heap);
  std::vector<std::function<void()>> checks;
  const auto phase = [&]<class T>(std::type_identity<T>) {
    std::vector<Root<T>> kept;
    T::destroyed = 0;
    for (std::size_t at = 0; at < count; ++at) {
      Root<T> object = heap.make<T>();
      if (at % 32 != 0) continue;
      object->node = heap.make<Node>(nullptr, at);
      kept.push_back(std::move(object));
    }
    heap.collect();
    EXPECT_EQ(T::destroyed, count - count / 32);
    checks.emplace_back([kept] { EXPECT_EQ(kept.back()->node->value, count - 32); });
  };
  phase(std::type_identity<Kinded<0>>());
  phase(std::type_identity<Kinded<1>>());
  phase(std::type_identity<Kinded<2>>());
  EXPECT_LT(heap.stats().committed_bytes, 36 * mib);
  for (const TypeCensus& type : heap.census()) {
    EXPECT_EQ(type.objects, type.type.contains("Kinded") ? count / 32 : 3 * count / 32);
  }
  for (const auto& check : checks) check();
  checks.clear();
  EXPECT_EQ(live_after_collection(heap), 0U);
  EXPECT_EQ(Kinded<1>::destroyed, count);
}

TEST(Memory, ThreadsThatAllocateLittleShareChunks) {
  Heap heap;
  const Mutator attached(heap);
  std::latch all_done(8);
  on_threads(8, [&](std::size_t) {
    const Mutator also(heap);
    std::vector<Root<Array<char>>> arrays;
    for (std::size_t size = 8; size <= 120; size += 16)
      arrays.push_back(heap.make_array<char>(size));
    const BlockingRegion waiting;
    all_done.arrive_and_wait();
  });
  EXPECT_EQ(heap.stats().committed_bytes, 32 * kib * 8);
  EXPECT_EQ(live_after_collection(heap), 0U);
  EXPECT_EQ(heap.stats().allocated_bytes, heap.stats().freed_bytes);
}

TEST(Memory, AnUntouchedArrayIsNotResident) {
  struct Pair {
    Ptr<Node> node{};
    long number = 0;
    void trace(Tracer& visit) { visit(node); }
  };
  Heap heap({.min_growth = 1024 * mib, .verify = false});
  const Mutator attached(heap);
  const auto numbers = heap.make_array<double>(8 * mib);
  const auto pairs = heap.make_array<Pair>(4 * mib);
  EXPECT_LT(resident_bytes_in(numbers->data(), 64 * mib), 5 * mib);
  EXPECT_LT(resident_bytes_in(pairs->data(), 64 * mib), 5 * mib);
  EXPECT_TRUE((*numbers)[5 * mib] == 0 && !pairs->end()[-1].node);
  struct Seven {
    long number = 7;
  };
  EXPECT_EQ(heap.make_array<Seven>(100'000)->end()[-1].number, 7);
}

TEST(Memory, DeadLargeObjectsGoBackToTheSystem) {
  Heap heap({.min_growth = mib});
  const Mutator attached(heap);
  std::vector<Root<Array<char>>> arrays(400);
  std::vector<const char*> places;
  for (auto& array : arrays) {
    array = heap.make_array_for_overwrite<char>(40 * kib);
    std::fill_n(array->data(), 40 * kib, 1);
    places.push_back(array->data());
  }
  const auto pinning_the_rest = heap.make_array<char>(40 * kib);
  arrays.clear();
  heap.collect();
  std::size_t resident = 0;
  for (const char* place : places) resident += resident_bytes_in(place, 40 * kib);
  EXPECT_LT(resident, 4 * mib);
}

TEST(Memory, AnIdleProgramGivesBackWhatHasDied) {
  for (const bool is_blocked_openly : {true, false}) {
    Heap heap({.min_growth = mib, .verify = false, .idle_after = std::chrono::milliseconds(4)});
    const Mutator attached(heap);
    const auto kept = make_links(heap, 100);
    {
      std::vector<Root<Array<char>>> burst(5000);
      for (auto& array : burst) array = heap.make_array<char>(8000);
    }
    while (heap.stats().committed_bytes > 4 * mib || heap.stats().idle_collections == 0) {
      if (is_blocked_openly) {
        const BlockingRegion sleeping;
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
      } else {
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
        heap.make<Node>();
      }
    }
    EXPECT_TRUE(is_whole_list(kept, 100));
  }
}

TEST(Destructors, RunInPortionsThatAreCounted) {
  static std::size_t destroyed = 0;
  struct Slow {
    ~Slow() {
      ++destroyed;
      std::this_thread::sleep_for(std::chrono::microseconds(100));
    }
  };
  destroyed = 0;
  Heap heap({.min_growth = 64 * kib});
  const Mutator attached(heap);
  for (int count = 0; count < 200; ++count) heap.make<Slow>();
  heap.make_array<std::pair<Slow, std::array<char, 100>>>(200);
  while (destroyed < 400) {
    const std::size_t before = destroyed;
    heap.make<Node>();
    ASSERT_LE(destroyed - before, 16U);
  }
  const DelaySummary cleanup = heap.stats().cleanup;
  EXPECT_GE(cleanup.count, 400U / 16);
  EXPECT_GE(cleanup.total, 400 * std::chrono::microseconds(100));
}

#if defined(__linux__) && !WEFT_ASAN && !WEFT_TSAN
TEST(MemoryDeathTest, AHeapTakesOnlyTheAddressSpaceThatItUses) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  const auto confined = [] {
    std::size_t pages = 0;
    std::ifstream("/proc/self/statm") >> pages;
    const rlim_t most = pages * static_cast<std::size_t>(sysconf(_SC_PAGESIZE)) + 256 * mib;
    const rlimit limit{most, most};
    setrlimit(RLIMIT_AS, &limit);
    Heap heap;
    Heap second;
    const Mutator attached(heap);
    const auto list = make_links(heap, 1'000'000);
    const bool has_room =
        mmap(nullptr, 180 * mib, PROT_NONE, MAP_PRIVATE | MAP_ANON, -1, 0) != MAP_FAILED;
    std::_Exit(has_room && is_whole_list(list, 1'000'000) ? 0 : 1);
  };
  EXPECT_EXIT(confined(), ::testing::ExitedWithCode(0), "");
}
#endif

}  // namespace
}  // namespace weft::gc::testing
