#include <weft/core/spin_lock.hpp>

#include <algorithm>
#include <array>
#include <cstdio>
#include <cstdlib>
#include <span>

#include "model.hpp"

namespace weft {

// The shipped one only differs in how long it pauses.
void SpinLock::lock_contended() noexcept {
  do {
    detail::cpu_relax();
  } while (!try_lock());
}

}  // namespace weft

namespace weft::model {
namespace {

struct Named {
  const char* name;
  backend::Scenario scenario;
};

constinit std::array<Named, 64> scenarios{};
constinit std::size_t scenario_count = 0;

}  // namespace

void add_scenario(const char* name, const backend::Scenario& scenario) {
  scenarios.at(scenario_count++) = {name, scenario};
}

}  // namespace weft::model

// WEFT_MODEL_EFFORT multiplies the number of schedules.
int main() {
  using namespace weft::model;
  const char* effort = std::getenv("WEFT_MODEL_EFFORT");
  for (auto [name, scenario] : std::span(scenarios).first(scenario_count)) {
    if (effort) scenario.iterations *= std::max(1UL, std::strtoul(effort, nullptr, 10));
    if (!backend::explore(scenario)) {
      std::printf("model check failed: %s\n", name);
      return 1;
    }
    std::printf("held in %u schedules: %s\n", scenario.iterations, name);
  }
  return scenario_count > 0 ? 0 : 1;
}
