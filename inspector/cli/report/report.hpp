#pragma once

#include "output_file.hpp"
#include "source.hpp"

namespace weft::inspect {

/// Writes one HTML page that needs nothing else, and returns how many tasks it has.
std::uint64_t write_report(Source& source, const Arguments& arguments, OutputFile& file);

/// The files of the folder `page`, put together: what comes before the data, and what comes after.
extern const std::string_view report_opening;
extern const std::string_view report_closing;

}  // namespace weft::inspect
