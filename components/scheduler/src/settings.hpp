#pragma once

#include <weft/core/detail/settings.hpp>
#include <weft/scheduler/config.hpp>

#include <cstddef>

namespace weft::detail {

inline constexpr std::size_t most_pool_threads = 65536;

/// `config` with every setting filled in and checked.
Config resolve_settings(Config config);

}  // namespace weft::detail
