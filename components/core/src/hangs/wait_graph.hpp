#pragma once

// Who waits for whom. Nothing here recurses, as chains may be a million tasks long.

#include <weft/core/deadlock.hpp>

#include <vector>

namespace weft::detail {

/// Keeps, in order of id, the tasks whose every arm needs another task that is kept. All that are
/// given must be waiting, without a deadline.
void keep_stuck(std::vector<TaskSnapshot>& tasks);

/// Sorts what `keep_stuck` kept into cycles and the tasks behind them.
std::vector<Deadlock> group_into_deadlocks(std::vector<TaskSnapshot> stuck);

}  // namespace weft::detail
