// The fork-join workloads of docs/performance.md on oneTBB, whose tasks cannot wait on anything
// else.
#include <tbb/global_control.h>
#include <tbb/task_group.h>

#include <array>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <numeric>
#include <string>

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

int main(int, char** argv) {
  const std::string workload = argv[1];
  if (workload != "spawn" && workload != "skynet") return 3;
  const long n = std::atol(argv[2]);
  const tbb::global_control workers(tbb::global_control::max_allowed_parallelism,
                                    std::atoi(argv[3]));
  const auto start = std::chrono::steady_clock::now();
  const long check = workload == "spawn" ? spawn(n) : skynet(0, n);
  const std::chrono::duration<double> took = std::chrono::steady_clock::now() - start;
  std::printf("{\"seconds\": %.6f, \"check\": %ld}\n", took.count(), check);
}
