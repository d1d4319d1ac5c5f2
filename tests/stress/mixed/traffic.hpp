#pragma once

#include <weft/gc.hpp>

#include <atomic>
#include <cstdint>
#include <stdexcept>

namespace soak {

struct Totals {
  std::atomic<std::uint64_t> echoed{0};
  std::atomic<std::uint64_t> timed_out{0};
  std::atomic<std::uint64_t> cancelled{0};
};

inline void require(bool condition, const std::string& what) {
  if (!condition) throw std::runtime_error(what);
}

/// Starts an echo server and its clients, disturbs them, and ends them all. Throws on any damage.
void run_round(weft::gc::Heap& heap, Totals& totals, std::uint64_t seed);

}  // namespace soak
