#pragma once

#include <string>

#include "source.hpp"

namespace weft::inspect {

/// pprof's gzipped format. It has its symbols, so that it can be read without the program's files.
std::string to_pprof(const v1::Profile& profile, const v1::Process& process);

}  // namespace weft::inspect
