#pragma once

#include <cstdlib>
#include <string_view>

namespace weft::simulation {

/// The copy of the policy holds every fault, so that it is built once. A run turns one of them on.
inline bool is_planted(std::string_view fault) {
  static const char* const chosen = std::getenv("WEFT_PLANTED_FAULT");
  return chosen && fault == chosen;
}

}  // namespace weft::simulation
