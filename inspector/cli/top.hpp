#pragma once

#include "source.hpp"

namespace weft::inspect {

/// Takes over the terminal until the user quits.
void run_top(Source& source, const Arguments& arguments);

/// A line of JSON for each interval, until the reader has gone. A dump gives one.
void run_top_as_json(Source& source, const Arguments& arguments);

}  // namespace weft::inspect
