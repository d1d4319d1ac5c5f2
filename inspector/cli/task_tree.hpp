#pragma once

// Tasks as a table, with like ones folded into a line. Nothing here recurses.

#include "page.hpp"
#include "source.hpp"

namespace weft::inspect {

bool matches(const TaskFilter& filter, const v1::Task& task);

/// `12 tasks: 1 running, 11 waiting`
std::string count_by_state(const Tasks& tasks);

/// The tasks that pass the filter, under their ancestors.
void add_task_tree(Page& page, const Tasks& tasks, const TaskFilter& filter, bool fold);

/// The tasks with no regard to parents, in at most `most_rows` rows.
void add_task_list(Page& page, const Tasks& tasks, std::size_t most_rows);

}  // namespace weft::inspect
