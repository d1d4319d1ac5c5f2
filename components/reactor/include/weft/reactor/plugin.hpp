#pragma once

#include <weft/core/plugin.hpp>
#include <weft/reactor/backend.hpp>

#include <memory>

namespace weft::reactor {

/// The plug-in "reactor", which gives each worker a reactor. It serves one scheduler at a time.
///
/// Starting it throws `std::invalid_argument` for a wrong setting, and `std::system_error` if the
/// back end cannot be had. Plain threads, and tasks of a scheduler without it, share one reactor
/// whose thread starts on first use.
[[nodiscard]] std::shared_ptr<Plugin> plugin(Options options = {});

/// The reactor that serves the caller. An error if that is the shared one and it cannot start.
/// Thread-safe.
[[nodiscard]] Result<Status> status();

}  // namespace weft::reactor
