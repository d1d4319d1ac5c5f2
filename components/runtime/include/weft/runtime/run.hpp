#pragma once

#include <weft/core/unwrap.hpp>
#include <weft/scheduler/detail/keeping.hpp>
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

namespace detail {

struct MainStatus {
  void keep(int status) noexcept { value = status; }

  template <Fallible Given>
  void keep(const Given& result) {
    weft::unwrap(result, {}, site);
    if constexpr (!std::is_void_v<typename Given::value_type>) value = *result;
  }

  std::source_location site;
  int value = 0;
};

/// Inside a `catch`. Returns the exit status.
int report_failure_of_main() noexcept;

}  // namespace detail

/// `run` for `main`, which returns the exit status. `work` returns nothing, a status, or a `Result`
/// of either. An exception, a failed `Result` or a wrong setting cancels the other tasks, is
/// written to standard error, and gives 1.
template <detail::Spawnable Work>
[[nodiscard]] int run_main(Config config, Work&& work,
                           std::source_location site = std::source_location::current()) noexcept {
  detail::MainStatus status{site};
  try {
    weft::run(
        std::move(config),
        detail::Keeping<std::decay_t<Work>, detail::MainStatus>{std::forward<Work>(work), &status},
        site);
  } catch (...) {
    return detail::report_failure_of_main();
  }
  return status.value;
}

template <detail::Spawnable Work>
[[nodiscard]] int run_main(Work&& work,
                           std::source_location site = std::source_location::current()) noexcept {
  return weft::run_main(Config{}, std::forward<Work>(work), site);
}

}  // namespace weft
