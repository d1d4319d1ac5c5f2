#pragma once

#include <weft/core/hang.hpp>

#include <span>
#include <vector>

#include "looks.hpp"

namespace weft::detail {

/// Sorts `waits`, which are in order of id, into groups, the strongest evidence first. None is
/// proven here. A task that only waits for others to end goes behind the strongest group that holds
/// it up, which may be one of the `stronger` ones. Nothing recurses.
std::vector<Hang> group_waits(std::vector<TaskSnapshot> waits, const Survey& survey,
                              std::span<Hang> stronger = {});

}  // namespace weft::detail
