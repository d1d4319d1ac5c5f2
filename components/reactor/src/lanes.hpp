#pragma once

#include <weft/reactor/detail/job_operation.hpp>

#include <functional>

namespace weft::reactor::detail {

/// Runs `work` on one of the lane's threads. It fails only if the lane has no thread and none can
/// be started.
Result<void> run_in_pool(Lane lane, std::function<void()> work);

}  // namespace weft::reactor::detail
