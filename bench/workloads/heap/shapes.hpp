#pragma once

// The heap workloads by name. docs/gc-performance.md says what each does, and what `n` counts.

#include <array>
#include <string_view>

#include "memory.hpp"
#include "server.hpp"
#include "sizes.hpp"
#include "trees.hpp"

namespace shapes {

struct Shape {
  std::string_view name;
  Report (*run)(long n, int workers);
};

inline constexpr std::size_t cache_entries = 2'000'000;

inline constexpr auto all = std::to_array<Shape>({
    {"gcbench", [](long n, int w) { return timed(w, [=](int) { return gcbench<false>(n); }); }},
    {"holes", [](long n, int w) { return timed(w, [=](int) { return gcbench<true>(n); }); }},
    {"splay", [](long n, int) { return splay(n); }},
    {"server", [](long n, int w) { return server(n, w, cache_entries, 50); }},
    {"server-churn", [](long n, int w) { return server(n, w, cache_entries, 1); }},
    {"server-4x", [](long n, int w) { return server(n, w, 4 * cache_entries, 50); }},
    {"server-4x-churn", [](long n, int w) { return server(n, w, 4 * cache_entries, 1); }},
    {"mixed", [](long n, int w) { return sizes(n, w, 40'000, mixed_size); }},
    {"large", [](long n, int w) { return sizes(n, w, 400, large_size); }},
    {"grow", [](long n, int w) { return timed(w, [=](int) { return grow(n / w); }); }},
    {"resize", [](long n, int) { return phases<32, 48, 64, 96, 128, 192>(n); }},
    {"retype", [](long n, int) { return phases<64, 64, 64, 64, 64, 64>(n); }},
    {"types", [](long n, int w) { return timed(w, [=](int i) { return types(n / w, i); }); }},
    {"burst", [](long n, int) { return burst(n, 64, 0); }},
    {"burst-large", [](long n, int) { return burst(n, 16 << 10, 1000); }},
});

inline Report run(const Shape& shape, long n, int workers) {
  Report report = shape.run(n, workers);
  report.add("peak_mib", status_mib("VmHWM:"));
  return report;
}

}  // namespace shapes
