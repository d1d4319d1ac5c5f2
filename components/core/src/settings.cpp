#include <weft/core/detail/diagnostics.hpp>
#include <weft/core/detail/settings.hpp>

#include <algorithm>
#include <atomic>
#include <cstdlib>
#include <stdexcept>

#include "quantities.hpp"

namespace weft::detail {
namespace {

[[noreturn]] void refuse(const char* source, const std::string& value,
                         const std::string& accepted) {
  throw std::invalid_argument("weft: " + std::string(source) + " is " + value + "; it accepts " +
                              accepted);
}

bool is_one_of(std::string_view text, std::initializer_list<std::string_view> words) {
  return std::ranges::count(words, folded(text)) > 0;
}

bool says_off(std::string_view text) {
  return is_one_of(text, {"off", "no", "false", "never", "none", "disabled"});
}

/// A shell takes quotes off, but an environment file of a container or a service may not.
std::string_view unquoted(std::string_view text) {
  const bool is_quoted =
      text.size() >= 2 && text.front() == text.back() && (text[0] == '"' || text[0] == '\'');
  return is_quoted ? trimmed(text.substr(1, text.size() - 2)) : text;
}

std::string time_range(Duration least, Duration most) {
  return spell_duration(least) + (most == Duration::max() ? " up" : " to " + spell_duration(most));
}

template <class Value>
std::optional<Value> number_setting(const char* variable, Value least, Value most, auto parse,
                                    auto describe_accepted) {
  const auto text = text_setting(variable);
  if (!text || is_one_of(*text, {"auto", "automatic", "default"})) return std::nullopt;
  const std::optional<Value> value = parse(*text);
  if (value && *value >= least && *value <= most) return value;
  refuse(variable, in_quotes(*text), describe_accepted());
}

}  // namespace

std::optional<std::string> text_setting(const char* variable) {
  static constinit std::atomic<bool> has_looked{false};
  if (!has_looked.exchange(true, std::memory_order_relaxed)) {
    for (const std::string& complaint : unknown_settings()) report(complaint);
  }
  const char* value = std::getenv(variable);
  const std::string_view text = unquoted(trimmed(value ? value : ""));
  if (text.empty()) return std::nullopt;
  return std::string(text);
}

std::optional<std::uint64_t> count_setting(const char* variable, std::uint64_t least,
                                           std::uint64_t most) {
  return number_setting(variable, least, most, parse_count, [&] {
    return "a whole number from " + std::to_string(least) + " to " + std::to_string(most) +
           ", or auto";
  });
}

std::optional<std::uint64_t> bytes_setting(const char* variable, std::uint64_t least,
                                           std::uint64_t most) {
  return number_setting(variable, least, most, parse_bytes, [&] {
    return "a size from " + spell_bytes(least) + " to " + spell_bytes(most) + ", or auto" +
           "; the units are " + list_byte_units();
  });
}

std::optional<Duration> duration_setting(const char* variable, Duration least, Duration most) {
  const auto parse = [](std::string_view text) {
    return says_off(text) ? Duration::zero() : parse_duration(text);
  };
  return number_setting(variable, least, most, parse, [&] {
    return "a time with its unit from " + time_range(least, most) +
           (least == Duration::zero() ? ", off" : "") + ", or auto; the units are " +
           list_time_units();
  });
}

bool is_turned_off(const char* variable) { return says_off(text_setting(variable).value_or("")); }

std::optional<std::size_t> choice_setting(const char* variable,
                                          std::initializer_list<std::string_view> choices) {
  const auto text = text_setting(variable);
  if (!text) return std::nullopt;
  const auto plain = [](std::string_view word) {
    std::string out = folded(word);
    std::erase_if(out, [](char letter) { return letter == '-' || letter == '_'; });
    return out;
  };
  const auto* const found = std::ranges::find(choices, plain(*text), plain);
  if (found != choices.end()) return static_cast<std::size_t>(found - choices.begin());
  std::string accepted;
  for (const std::string_view choice : choices) {
    accepted.append(accepted.empty() ? "" : ", ").append(choice);
  }
  refuse(variable, in_quotes(*text), accepted);
}

std::optional<bool> flag_setting(const char* variable) {
  const auto index =
      choice_setting(variable, {"0", "1", "false", "true", "no", "yes", "off", "on"});
  if (!index) return std::nullopt;
  return *index % 2 == 1;
}

void check_range(const char* what, std::uint64_t value, std::uint64_t least, std::uint64_t most) {
  if (value >= least && value <= most) return;
  refuse(what, std::to_string(value), std::to_string(least) + " to " + std::to_string(most));
}

std::optional<std::uint64_t> resolve_count(SettingName name, std::optional<std::uint64_t> given,
                                           std::uint64_t least, std::uint64_t most) {
  if (!given) return count_setting(name.variable, least, most);
  check_range(name.field, *given, least, most);
  return given;
}

std::optional<std::uint64_t> resolve_bytes(SettingName name, std::optional<std::uint64_t> given,
                                           std::uint64_t least, std::uint64_t most) {
  if (!given) return bytes_setting(name.variable, least, most);
  check_range(name.field, *given, least, most);
  return given;
}

std::optional<Duration> resolve_duration(SettingName name, std::optional<Duration> given,
                                         Duration least, Duration most) {
  if (!given) return duration_setting(name.variable, least, most);
  if (*given >= least && *given <= most) return given;
  refuse(name.field, spell_duration(*given), time_range(least, most));
}

std::optional<bool> resolve_flag(const char* variable, std::optional<bool> given) {
  return given ? given : flag_setting(variable);
}

std::string resolve_text(const char* variable, const std::string& given) {
  return given.empty() ? text_setting(variable).value_or("") : given;
}

}  // namespace weft::detail
