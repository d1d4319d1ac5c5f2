#pragma once

#include <weft/scheduler/task.hpp>

#include <functional>

namespace shapes {

/// Each program defines it, for its own kind of task.
weft::Task<> spawn_work(std::function<void()> work);

}  // namespace shapes
