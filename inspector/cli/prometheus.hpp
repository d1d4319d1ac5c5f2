#pragma once

#include <string>

#include "source.hpp"

namespace weft::inspect {

/// Prometheus's text format.
std::string to_prometheus(const v1::Stats& stats, const v1::Memory& memory);

}  // namespace weft::inspect
