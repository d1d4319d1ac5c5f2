#pragma once

#include "source.hpp"

namespace weft::inspect {

/// Takes over the terminal until the user quits. An `interval` of `Duration::max()` looks once.
void run_top(Source& source, Duration interval);

/// A line of JSON for each interval, until the reader has gone.
void run_top_as_json(Source& source, Duration interval);

}  // namespace weft::inspect
