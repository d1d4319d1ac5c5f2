#pragma once

#include <stdexcept>

namespace weft::inspect {

/// Ends the command with status 2. `what()` is for the user, and safe to print.
class Failure : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace weft::inspect
