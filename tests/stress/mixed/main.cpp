// weft-stress-mixed SECONDS WEFT_INSPECT: both kinds of task, sockets, timers, cancellation and
// collections at once, while the inspector is polled. Memory must stay flat.

#include <weft/inspector.hpp>
#include <weft/weft.hpp>

#include <unistd.h>

#include <algorithm>
#include <array>
#include <fstream>
#include <iostream>

#include "support/seed.hpp"
#include "traffic.hpp"

namespace soak {
namespace {

double resident_mib() {
  std::size_t size = 0;
  std::size_t resident = 0;
  std::ifstream("/proc/self/statm") >> size >> resident;
  return static_cast<double>(resident * sysconf(_SC_PAGESIZE)) / (1 << 20);
}

/// `deadlocks` exits 1 if it finds one, which in this healthy program would be a false report.
int poll_inspector(const std::string& program) {
  int polls = 0;
  do {
    const weft::Shield finish_the_poll;
    const char* command = std::array{"deadlocks", "tasks", "gc", "stats"}[polls++ % 4];
    auto child = weft::io::Process::start({.program = program,
                                           .arguments = {command, std::to_string(getpid())},
                                           .output = weft::io::Redirect::pipe});
    const std::string output = child.value().output().read_all().value();
    require(child->wait().value().success(), std::string(command) + " failed: " + output);
  } while (weft::sleep(std::chrono::milliseconds(200)));
  return polls;
}

void run(weft::gc::Heap& heap, int seconds, const std::string& inspect) {
  std::uint64_t seed = weft::testing::seed();
  auto poller = weft::spawn("poller", [&] { return poll_inspector(inspect); });
  Totals totals;
  std::array<double, 4> peaks{};
  for (double& peak : peaks) {
    const auto end = weft::deadline_after(std::chrono::milliseconds(250) * seconds);
    do {
      run_round(heap, totals, seed++);
      peak = std::max(peak, resident_mib());
    } while (weft::Clock::now() < end);
  }
  const auto polls = poller.cancel();
  if (!polls) polls.error().rethrow();

  heap.collect();
  std::cout << totals.echoed << " echoes, " << totals.timed_out << " timeouts, " << totals.cancelled
            << " cancellations, " << heap.stats().collections << " collections, " << *polls
            << " polls; peak MiB in each quarter:";
  for (const double peak : peaks) std::cout << ' ' << static_cast<int>(peak);
  std::cout << '\n';
  require(heap.stats().collections_by_growth > 0, "nothing was collected under load");
  require(heap.stats().live_objects == 0, "objects are still alive");
  // A shorter run is all warm-up.
  if (seconds >= 60) require(peaks[3] <= 1.1 * peaks[1] + 4, "memory grew");
}

}  // namespace
}  // namespace soak

int main(int argc, char** argv) {
  try {
    soak::require(argc == 3, "usage: weft-stress-mixed SECONDS WEFT_INSPECT");
    weft::gc::Heap heap;
    weft::run({.plugins = {heap.plugin(), weft::inspector::plugin()}},
              [&] { soak::run(heap, std::stoi(argv[1]), argv[2]); });
  } catch (const std::exception& error) {
    std::cerr << "weft-stress-mixed: " << error.what() << '\n';
    return 1;
  }
}
