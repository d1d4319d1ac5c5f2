#pragma once

// WEFT_* variables, read as people type them: any case, stray spaces, a unit or none. Each reader
// returns nothing if the variable is unset or blank, and throws `std::invalid_argument`, naming the
// variable and what it accepts, if it is wrong.

#include <weft/core/clock.hpp>

#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <optional>
#include <string>
#include <string_view>

namespace weft::detail {

std::optional<std::string> text_setting(const char* variable);

std::optional<std::uint64_t> count_setting(const char* variable, std::uint64_t least,
                                           std::uint64_t most);

/// `4096`, `256k`, `256 KiB`, `1.5GB`. Every unit is a power of 1024.
std::optional<std::uint64_t> bytes_setting(const char* variable, std::uint64_t least,
                                           std::uint64_t most);

/// `10us`, `1 ms`, `2.5s`, `5m`, `1h`.
std::optional<Duration> duration_setting(const char* variable, Duration least, Duration most);

/// The index of the choice. Hyphens and underscores are ignored.
std::optional<std::size_t> choice_setting(const char* variable,
                                          std::initializer_list<std::string_view> choices);

/// `1`, `true`, `yes`, `on` and their opposites.
std::optional<bool> flag_setting(const char* variable);

// The same notations for text from elsewhere; nothing if it is malformed or out of range.
std::optional<std::uint64_t> parse_count(std::string_view text);
std::optional<std::uint64_t> parse_bytes(std::string_view text);
std::optional<Duration> parse_duration(std::string_view text);

}  // namespace weft::detail
