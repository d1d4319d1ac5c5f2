#pragma once

#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <random>

namespace weft::testing {

/// The seed of a randomised test, printed so that WEFT_TEST_SEED can replay a failure.
inline std::uint64_t seed() {
  const char* given = std::getenv("WEFT_TEST_SEED");
  const std::uint64_t value = given ? std::strtoull(given, nullptr, 10) : std::random_device()();
  std::printf("WEFT_TEST_SEED=%llu\n", static_cast<unsigned long long>(value));
  std::fflush(stdout);
  return value;
}

}  // namespace weft::testing
