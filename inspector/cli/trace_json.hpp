#pragma once

#include "live_source.hpp"
#include "output_file.hpp"

namespace weft::inspect {

struct TraceTotals {
  std::uint64_t events = 0;
  std::uint64_t dropped = 0;
};

/// Records, and writes the trace-event JSON that Perfetto opens: a track for each thread.
TraceTotals write_trace(LiveSource& source, Duration length, std::uint32_t max_events,
                        OutputFile& file);

}  // namespace weft::inspect
