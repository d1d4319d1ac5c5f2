// The fork-join workloads of docs/performance.md on oneTBB, whose tasks cannot wait on anything
// else.
#include <tbb/global_control.h>
#include <tbb/parallel_for.h>
#include <tbb/parallel_invoke.h>
#include <tbb/task_group.h>

#include <array>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <map>
#include <numeric>
#include <string>

#include "../../workloads/fork_shapes.hpp"

template <int Count, class Body>
static long each(Body body) {
  std::array<long, Count> out;
  tbb::task_group group;
  for (long i = 0; i < Count; ++i) group.run([&, i] { out[i] = body(i); });
  group.wait();
  return std::accumulate(out.begin(), out.end(), 0L);
}

static long skynet(long base, long size) {
  if (size == 1) return base;
  return each<10>([=](long i) { return skynet(base + i * size / 10, size / 10); });
}

static long spawn(long n) {
  long sum = 0;
  for (long batch = 0; batch < n / 1000; ++batch) sum += each<1000>([](long i) { return i; });
  return sum;
}

struct Tbb {
  static void invoke(auto&& first, auto&& second) { tbb::parallel_invoke(first, second); }
  static void for_each(long first, long last, auto&& body) { tbb::parallel_for(first, last, body); }
};

int main(int, char** argv) {
  const std::map<std::string, long (*)(long)> known{
      {"spawn", spawn},
      {"skynet", [](long n) { return skynet(0, n); }},
      {"fork-fib", workloads::forks::fibonacci<Tbb>},
      {"fork-queens", workloads::forks::queens<Tbb>},
      {"fork-coarse", workloads::forks::coarse<Tbb>},
      {"fork-uneven", workloads::forks::uneven<Tbb>},
  };
  const auto workload = known.find(argv[1]);
  if (workload == known.end()) return 3;
  const long n = std::atol(argv[2]);
  const tbb::global_control workers(tbb::global_control::max_allowed_parallelism,
                                    std::atoi(argv[3]));
  const auto start = std::chrono::steady_clock::now();
  const long check = workload->second(n);
  const std::chrono::duration<double> took = std::chrono::steady_clock::now() - start;
  std::printf("{\"seconds\": %.6f, \"check\": %ld}\n", took.count(), check);
}
