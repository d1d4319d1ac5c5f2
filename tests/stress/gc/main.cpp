// Repeats one of the collector's soaks, with a new seed each round, until the time is up.

#include <weft/core/detail/diagnostics.hpp>
#include <weft/core/detail/settings.hpp>

#include <algorithm>
#include <cinttypes>
#include <cstdio>
#include <map>

#include "soak.hpp"
#include "support/seed.hpp"

namespace weft::gc::testing {
namespace {

std::map<std::string_view, Round>& known_soaks() {
  static std::map<std::string_view, Round> known;
  return known;
}

std::uint64_t current_seed = 0;

void repeat(Round round, Duration length) {
  const TimePoint end = deadline_after(length);
  const std::uint64_t first_seed = current_seed = weft::testing::seed();
  std::uint64_t collections = 0;
  std::uint64_t allocated = 0;
  do {
    const HeapSnapshot heap = round(current_seed);
    require(heap.collections > 1, "the round caused no collection");
    collections += heap.collections;
    allocated += heap.allocated_bytes;
    ++current_seed;
  } while (Clock::now() < end);
  std::printf("passed: %" PRIu64 " rounds, %" PRIu64 " collections, %" PRIu64 " MiB allocated\n",
              current_seed - first_seed, collections, allocated >> 20);
}

}  // namespace

Soak::Soak(std::string_view name, Round round) { known_soaks()[name] = round; }

void require(bool condition, std::string_view what) {
  if (condition) return;
  weft::detail::fatal(std::string(what) + "; WEFT_TEST_SEED=" + std::to_string(current_seed));
}

}  // namespace weft::gc::testing

int main(int argc, char** argv) {
  const auto& soaks = weft::gc::testing::known_soaks();
  const auto soak = soaks.find(argc == 3 ? argv[1] : "");
  const auto length = weft::detail::parse_duration(argc == 3 ? argv[2] : "");
  if (soak == soaks.end() || !length) {
    std::string names;
    for (const auto& [name, round] : soaks) names.append(names.empty() ? "" : "|").append(name);
    std::fprintf(stderr, "usage: %s %s DURATION, such as 60s\n", argv[0], names.c_str());
    return 2;
  }
  weft::gc::testing::repeat(soak->second, *length);
}
