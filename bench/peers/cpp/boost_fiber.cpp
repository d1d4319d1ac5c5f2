// The workloads of docs/performance.md on Boost.Fiber with its work-stealing scheduler.
// Stacks come from malloc with no guard page, and are 8 KiB: its default size is far slower to
// spawn.
#include <boost/fiber/all.hpp>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <functional>
#include <map>
#include <numeric>
#include <string>
#include <thread>
#include <vector>

namespace bf = boost::fibers;

template <class Body>
static long each(long n, Body body) {
  std::vector<long> out(n);
  std::vector<bf::fiber> fibers;
  fibers.reserve(n);
  for (long i = 0; i < n; ++i) {
    fibers.emplace_back(std::allocator_arg, bf::fixedsize_stack(8192),
                        [&, i] { out[i] = body(i); });
  }
  for (auto& fiber : fibers) fiber.join();
  return std::accumulate(out.begin(), out.end(), 0L);
}

static long spawn(long n) {
  long sum = 0;
  for (long batch = 0; batch < n / 1000; ++batch) sum += each(1000, [](long i) { return i; });
  return sum;
}

static long yield(long n) {
  return each(100, [n](long) {
    for (long i = 0; i < n / 100; ++i) boost::this_fiber::yield();
    return n / 100;
  });
}

static long pingpong(long n) {
  bf::unbuffered_channel<long> ping, pong;
  bf::fiber echo([&] {
    for (long x : ping) pong.push(x + 1);
  });
  long v = 0;
  for (long i = 0; i < n; ++i) {
    ping.push(v);
    v = pong.value_pop();
  }
  ping.close();
  echo.join();
  return v;
}

static long mpmc(long n) {
  bf::buffered_channel<long> channel(1024);
  bf::fiber producers([&] {
    each(4, [&](long) {
      for (long i = 0; i < n / 4; ++i) channel.push(i);
      return 0L;
    });
    channel.close();
  });
  const long total = each(4, [&](long) {
    long sum = 0;
    for (long v : channel) sum += v;
    return sum;
  });
  producers.join();
  return total;
}

static long mutex(long n) {
  bf::mutex lock;
  long count = 0;
  each(100, [&](long) {
    for (long i = 0; i < n / 100; ++i) {
      std::lock_guard held(lock);
      ++count;
    }
    return 0L;
  });
  return count;
}

int main(int, char** argv) {
  const std::map<std::string, std::function<long(long)>> workloads = {
      {"spawn", spawn}, {"yield", yield}, {"pingpong", pingpong}, {"mpmc", mpmc}, {"mutex", mutex}};
  const auto found = workloads.find(argv[1]);
  if (found == workloads.end()) return 3;
  const int workers = std::atoi(argv[3]);
  for (int i = 1; i < workers; ++i) {
    std::thread([workers] {
      bf::use_scheduling_algorithm<bf::algo::work_stealing>(workers);
      boost::this_fiber::sleep_for(std::chrono::hours(1));
    }).detach();
  }
  if (workers > 1) bf::use_scheduling_algorithm<bf::algo::work_stealing>(workers);
  const auto start = std::chrono::steady_clock::now();
  const long check = found->second(std::atol(argv[2]));
  const std::chrono::duration<double> took = std::chrono::steady_clock::now() - start;
  std::printf("{\"seconds\": %.6f, \"check\": %ld}\n", took.count(), check);
  std::fflush(stdout);
  std::_Exit(0);
}
