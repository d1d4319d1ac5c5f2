#pragma once

#include <cerrno>
#include <cstring>
#include <stdexcept>
#include <string_view>

#include "text.hpp"

namespace weft::inspect {

/// Ends the command with status 2. `what()` is for the user, and safe to print.
class Failure : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// `cannot read a.dump: Permission denied`, from `errno`.
[[noreturn]] inline void fail_to(std::string_view verb, std::string_view file) {
  const char* why = std::strerror(errno);
  throw Failure(fmt::format("cannot {} {}: {}", verb, safe(file), why));
}

/// The agent is too old for a call, or is none of ours.
struct UnknownCall : Failure {
  using Failure::Failure;
};

}  // namespace weft::inspect
