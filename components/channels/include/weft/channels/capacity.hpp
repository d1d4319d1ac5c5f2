#pragma once

#include <cstddef>
#include <limits>

namespace weft {

/// The largest capacity that a channel accepts. Nothing is allocated until it is needed.
inline constexpr std::size_t max_channel_capacity = std::size_t{1} << 30;

/// What `capacity()` says of an unbounded channel.
inline constexpr std::size_t unbounded_capacity = std::numeric_limits<std::size_t>::max();

}  // namespace weft
