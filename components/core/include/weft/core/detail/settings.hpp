#pragma once

// The one resolver of settings: a value comes from the code, or else from a WEFT_* variable.
//
// Variables are read as people type them: any case, stray spaces or quotes, a unit or none. Each
// reader returns nothing if the variable is unset or blank, or says `auto` or `default` for a
// number. A wrong value throws `std::invalid_argument`, naming its source and what that accepts.

#include <weft/core/clock.hpp>

#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace weft::detail {

/// The first call of any reader reports the `unknown_settings`.
std::optional<std::string> text_setting(const char* variable);

std::optional<std::uint64_t> count_setting(const char* variable, std::uint64_t least,
                                           std::uint64_t most);

/// `4096`, `256k`, `512Ki`, `256 KiB`, `1.5GB`. Every unit is a power of 1024.
std::optional<std::uint64_t> bytes_setting(const char* variable, std::uint64_t least,
                                           std::uint64_t most);

/// `10us`, `2.5s`, `5 seconds`, `1m30s`; and `off` for zero, if that is in range.
std::optional<Duration> duration_setting(const char* variable, Duration least, Duration most);

/// Whether it says `off`, `never` or the like.
bool is_turned_off(const char* variable);

/// The index of the choice. Hyphens and underscores are ignored.
std::optional<std::size_t> choice_setting(const char* variable,
                                          std::initializer_list<std::string_view> choices);

/// `1`, `true`, `yes`, `on` and their opposites.
std::optional<bool> flag_setting(const char* variable);

/// Where a setting may be given: as "Config::workers", say, or else as "WEFT_WORKERS".
struct SettingName {
  const char* field;
  const char* variable;
};

// `given` if there is one, checked against the range; or else what the variable says.
std::optional<std::uint64_t> resolve_count(SettingName name, std::optional<std::uint64_t> given,
                                           std::uint64_t least, std::uint64_t most);
std::optional<std::uint64_t> resolve_bytes(SettingName name, std::optional<std::uint64_t> given,
                                           std::uint64_t least, std::uint64_t most);
std::optional<Duration> resolve_duration(SettingName name, std::optional<Duration> given,
                                         Duration least, Duration most);
std::optional<bool> resolve_flag(const char* variable, std::optional<bool> given);
/// Empty stands for none.
std::string resolve_text(const char* variable, const std::string& given);

/// For a number that no variable sets.
void check_range(const char* what, std::uint64_t value, std::uint64_t least, std::uint64_t most);

/// A complaint for each WEFT_* variable in the environment that no part of weft reads.
std::vector<std::string> unknown_settings();

// The same notations for text from elsewhere; nothing if it is malformed or out of range.
std::optional<std::uint64_t> parse_count(std::string_view text);
std::optional<std::uint64_t> parse_bytes(std::string_view text);
std::optional<Duration> parse_duration(std::string_view text);

}  // namespace weft::detail
