#pragma once

#include <weft/core/detail/runtime_memory.hpp>
#include <weft/core/leaks.hpp>

#include "suspects.hpp"

namespace weft::detail {

struct ScanRequest {
  Duration max_pause{};
  /// See `find_tasks_out_of_reach`; or 0.
  std::uint64_t asking_worker = 0;
};

/// Throws `std::runtime_error` if this build or system cannot scan.
void check_can_scan();

/// Clears every suspect that may run again, and fills in the report's figures. The caller is a
/// thread of its own, with signals blocked and nothing of the program's on its stack.
void scan_memory(const ScanRequest& request, const RuntimeMemory& runtime, Suspects& suspects,
                 LeakReport& report);

}  // namespace weft::detail
