#include <weft/core/detail/diagnostics.hpp>
#include <weft/reactor.hpp>
#include <weft/runtime/run.hpp>
#include <weft/timers.hpp>

#include <algorithm>
#include <cstdio>

namespace weft {

Config with_default_plugins(Config config) {
  auto& plugins = config.plugins;
  const auto lacks = [&](std::string_view name) {
    return std::ranges::none_of(
        plugins, [&](const auto& plugin) { return plugin && plugin->name() == name; });
  };
  // In front, so that they start before, and stop after, plug-ins that may use them.
  if (lacks("reactor")) plugins.insert(plugins.begin(), reactor::plugin());
  if (lacks("timers")) plugins.insert(plugins.begin(), timers::plugin());
  return config;
}

int detail::report_failure_of_main() noexcept {
  std::fprintf(stderr, "error: %s\n", describe_exception(std::current_exception()).c_str());
  return 1;
}

}  // namespace weft
