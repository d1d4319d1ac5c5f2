#pragma once

#include <fmt/core.h>

#include <cstdint>
#include <string>
#include <string_view>

namespace weft::inspect {

/// Escapes what a terminal would act on. Text that an agent has escaped is unchanged; this is for
/// dumps, symbols and paths, which nobody vouches for.
std::string safe(std::string_view text);

/// `safe`, as a string of JSON, DOT or a Prometheus label. A newline is kept, as `\n`, if asked.
std::string literal(std::string_view text, bool keep_newlines = false);

/// `1,234,567`
std::string show_count(std::uint64_t count);
/// `1 task`, `2 tasks`
std::string show_count(std::uint64_t count, std::string_view noun);
/// A whole number as `show_count` would, any other briefly.
std::string show_number(double value);
/// `1.5 MiB`
std::string show_bytes(std::uint64_t bytes);
/// `120us`, `3.2s`, `4h05m`
std::string show_seconds(double seconds);
/// 0.91 as `91%`.
std::string show_share(double share);
/// `READ_LOCK` as `read lock`.
std::string show_enum(std::string name);

/// The columns that safe text takes on a terminal.
std::size_t width_of(std::string_view text);
/// At most `width` columns; where it is cut it ends in `~`.
std::string clip(std::string_view text, std::size_t width);

}  // namespace weft::inspect
