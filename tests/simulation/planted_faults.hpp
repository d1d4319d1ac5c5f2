#pragma once

#include <cstdlib>
#include <string_view>

namespace weft::simulation {

/// The copy of the policy holds every fault, so that it is built once. A run turns one of them on.
inline std::string_view planted_fault() {
  static const char* const chosen = std::getenv("WEFT_PLANTED_FAULT");
  return chosen ? chosen : "";
}

inline bool is_planted(std::string_view fault) { return fault == planted_fault(); }

}  // namespace weft::simulation
