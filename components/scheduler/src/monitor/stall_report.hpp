#pragma once

#include <pthread.h>

#include "worker/shared_worker.hpp"

namespace weft::detail {

/// Tells `Config::on_stall` of the task that `worker`, on `thread`, is stuck in. `run` is the
/// worker's count of runs when it got stuck.
void report_stall(const SharedWorker& worker, pthread_t thread, std::uint64_t run,
                  Duration stalled_for);

}  // namespace weft::detail
