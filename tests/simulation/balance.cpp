// Prints how evenly the policy keeps simulated workers busy. machine/costs.hpp has the assumptions.

#include <charconv>
#include <cstdio>
#include <cstring>

#include "programs.hpp"

namespace weft::simulation {
namespace {

constexpr std::uint64_t fixed_seed = 1;
constexpr int responders = 8;

Script fan_out(Machine& machine, int count, const std::function<Script()>& make) {
  std::vector<Child> children;
  for (; count > 0; --count) children.push_back({make(), {.bond = Bond::scoped}});
  return parent_of(machine, std::move(children));
}

/// False if the load did not end.
bool report(const char* name, std::size_t workers, const std::function<Script(Machine&)>& load) {
  Machine machine({.workers = workers, .seed = fixed_seed});
  Job& woken = machine.add_job();
  for (int count = 0; count < responders; ++count)
    machine.start(responder(machine), {.job = &woken});
  const Job& job = machine.start(load(machine));
  if (!machine.finish(job, 1000s)) {
    std::fprintf(stderr, "%s did not end\n", name);
    return false;
  }
  Duration least = Duration::max();
  Duration most{};
  unsigned long long steals = 0;
  for (const auto& worker : std::span(machine.workers).first(workers)) {
    least = std::min(least, worker->busy_time);
    most = std::max(most, worker->busy_time);
    steals += worker->steals;
  }
  std::printf("| %s | %.0f ms | %.1f%% | %.1f%% | %llu | %.2f ms | %d |\n", name,
              1.0 * machine.elapsed() / 1ms, 100 * machine.ledger.utilisation(),
              100.0 * (most - least) / most, steals, 1.0 * woken.longest_wake_delay / 1ms,
              job.widest);
  return true;
}

bool report_all(std::size_t workers) {
  std::printf(
      "%zu simulated workers; beside each load, %d tasks are woken every few milliseconds.\n"
      "Utilisation: the time that workers ran tasks, of the time that there was one for them.\n"
      "Spread: how much less the least busy worker ran than the busiest.\n\n"
      "| load | time | utilisation | spread | steals | worst wake delay | most stacks |\n"
      "|---|---|---|---|---|---|---|\n",
      workers, responders);
  const auto of_tree = [&](const char* name, Tree tree) {
    return report(name, workers, [&](Machine& machine) { return grow(machine, tree); });
  };
  const auto of_tasks = [&](const char* name, int count, const std::function<Script()>& make) {
    return report(name, workers, [&](Machine& machine) { return fan_out(machine, count, make); });
  };
  return of_tree("binary tree, 65,536 leaves of 20 us", {.depth = 16}) &&
         of_tree("binary tree, 1,048,576 leaves of 20 us", {.depth = 20}) &&
         of_tree("the same, and the leaves yield", {.depth = 20, .leaf = Leaf::yields}) &&
         of_tree("Fibonacci tree, 832,040 leaves of 20 us",
                 {.shape = Shape::unbalanced, .depth = 28}) &&
         of_tree("scopes of ten, 1,000,000 leaves of 20 us",
                 {.shape = Shape::scopes, .fan_out = 10, .depth = 6}) &&
         of_tasks("one scope, 100,000 tasks of 100 us", 100'000,
                  [] { return once(compute(100us)); }) &&
         of_tasks("200 tasks that cooperate for 100 ms", 200,
                  [] { return cooperating(100ms, 100us); }) &&
         of_tasks("1,000 tasks of 50 ms with no weft call", 1000,
                  [] { return once(compute(50ms)); });
}

}  // namespace
}  // namespace weft::simulation

int main(int argc, char** argv) {
  std::size_t workers = 0;
  const char* const given = argc > 1 ? argv[1] : "64";
  const char* const end = given + std::strlen(given);
  if (argc > 2 || std::from_chars(given, end, workers).ptr != end || workers < 1 ||
      workers > 1024) {
    std::fputs("usage: weft-simulate-balance [WORKERS]   from 1 to 1024; default 64\n", stderr);
    return 2;
  }
  return weft::simulation::report_all(workers) ? 0 : 1;
}
