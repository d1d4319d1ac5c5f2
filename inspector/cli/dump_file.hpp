#pragma once

// The format is described in dump.proto.

#include <memory>
#include <string>

#include "output_file.hpp"
#include "source.hpp"

namespace weft::inspect {

/// Returns how many tasks it saved. Unless `profile_for` is zero it also saves a CPU profile.
std::uint64_t write_dump(Source& source, Duration profile_for, OutputFile& file);

/// Reads and checks the whole file, or standard input for "-". Throws `Failure`.
std::unique_ptr<Source> open_dump(const std::string& path);

/// The dump or the running program.
std::unique_ptr<Source> open_source(const Target& target);

}  // namespace weft::inspect
