#pragma once

#include "arguments.hpp"

namespace weft::inspect {

/// Returns the exit status. Throws `Failure`.
int run_command(const Arguments& arguments);

}  // namespace weft::inspect
