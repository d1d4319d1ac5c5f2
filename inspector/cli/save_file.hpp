#pragma once

#include "arguments.hpp"

namespace weft::inspect {

/// Runs a command that has `-o`, and says what it wrote. Throws `Failure`.
void save_file(const Arguments& arguments);

}  // namespace weft::inspect
