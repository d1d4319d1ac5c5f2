#pragma once

#include "live_source.hpp"
#include "output_file.hpp"

namespace weft::inspect {

struct TraceTotals {
  std::uint64_t events = 0;
  std::uint64_t dropped = 0;
};

/// Records, or asks the flight recorder, and writes trace-event JSON.
TraceTotals write_trace(LiveSource& source, const Arguments& arguments, OutputFile& file);

}  // namespace weft::inspect
