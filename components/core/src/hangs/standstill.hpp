#pragma once

#include <weft/core/detail/standstill.hpp>
#include <weft/core/task_snapshot.hpp>

#include <vector>

namespace weft::detail {

Stillness ask_wake_sources(std::uint64_t asking_scheduler = 0);

/// True only if nothing in the process can ever run again, and `waits`, which is sorted by id, has
/// every task as it will stay.
bool is_at_standstill(const std::vector<TaskSnapshot>& waits);

}  // namespace weft::detail
