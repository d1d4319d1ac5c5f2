#pragma once

#include <weft/scheduler/scheduler.hpp>

namespace weft {

/// `config` with the timers and the reactor plugged in, unless it already names them. For a
/// `Scheduler` that is to behave like `run`.
Config with_default_plugins(Config config = {});

/// Starts a scheduler with timers and a reactor, and does `Scheduler::run`: returns what `work`
/// returns or rethrows its exception, once every task, detached ones too, has finished.
/// Throws `std::invalid_argument` for a wrong setting.
template <detail::Spawnable Work>
detail::ValueOf<Work> run(Config config, Work&& work,
                          std::source_location site = std::source_location::current()) {
  return Scheduler(with_default_plugins(std::move(config))).run(std::forward<Work>(work), site);
}

template <detail::Spawnable Work>
detail::ValueOf<Work> run(Work&& work,
                          std::source_location site = std::source_location::current()) {
  return weft::run(Config{}, std::forward<Work>(work), site);
}

}  // namespace weft
