#pragma once

#include <weft/scheduler/config.hpp>

#include <cstddef>

namespace weft::detail {

inline constexpr std::size_t most_pool_threads = 65536;

/// `config` with every setting filled in and checked.
Config resolve_settings(Config config);

/// Throws `std::invalid_argument` naming `what`.
void check_range(const char* what, std::size_t value, std::size_t least, std::size_t most);

}  // namespace weft::detail
