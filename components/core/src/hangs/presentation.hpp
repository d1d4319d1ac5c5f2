#pragma once

#include <weft/core/hang.hpp>

#include <vector>

#include "looks.hpp"

namespace weft::detail {

/// Gives a stack or an await chain to those that are still in the same wait.
void add_stacks(const std::vector<TaskSnapshot*>& tasks);

/// Folds copies, fills in `others` and who has ended, and on request adds a sample of stacks.
void present(std::vector<Hang>& hangs, const Survey& survey, bool stacks);

}  // namespace weft::detail
