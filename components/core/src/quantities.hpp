#pragma once

// The notations of settings. The parsers are declared in <weft/core/detail/settings.hpp>.

#include <weft/core/clock.hpp>

#include <cstdint>
#include <string>
#include <string_view>

namespace weft::detail {

std::string_view trimmed(std::string_view text);
/// In lower case.
std::string folded(std::string_view word);

// In the largest unit that leaves a whole number.
std::string spell_bytes(std::uint64_t bytes);
std::string spell_duration(Duration time);

// Such as "B, KiB, MiB".
std::string list_byte_units();
std::string list_time_units();

}  // namespace weft::detail
