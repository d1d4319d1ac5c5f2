#pragma once

#include <cstdint>

namespace weft::reactor::detail {

/// How far events can be relied on to end a wait, best first. For the rest, the waiter is reminded
/// to look by itself.
enum class Coverage : std::uint8_t {
  full,
  /// Its owner may close the descriptor, which no event reports.
  while_open,
  /// The end of the stream is not reported.
  data_only,
  none,
};

}  // namespace weft::reactor::detail
