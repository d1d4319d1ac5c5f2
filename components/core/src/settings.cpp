#include <weft/core/detail/diagnostics.hpp>
#include <weft/core/detail/settings.hpp>

#include <algorithm>
#include <array>
#include <charconv>
#include <cstdlib>
#include <span>
#include <stdexcept>

namespace weft::detail {
namespace {

struct Unit {
  std::string_view name;
  std::uint64_t size;
};

constexpr std::uint64_t kib = 1024;
// In both tables the last name of each size is the one that messages use.
constexpr std::array<Unit, 15> byte_units{{
    {"", 1},
    {"b", 1},
    {"bytes", 1},
    {"k", kib},
    {"kb", kib},
    {"KiB", kib},
    {"m", kib << 10},
    {"mb", kib << 10},
    {"MiB", kib << 10},
    {"g", kib << 20},
    {"gb", kib << 20},
    {"GiB", kib << 20},
    {"t", kib << 30},
    {"tb", kib << 30},
    {"TiB", kib << 30},
}};

constexpr std::uint64_t one_second = 1'000'000'000;
constexpr std::array<Unit, 10> time_units{{
    {"ns", 1},
    {"\u00b5s", 1'000},
    {"\u03bcs", 1'000},
    {"us", 1'000},
    {"ms", 1'000'000},
    {"sec", one_second},
    {"s", one_second},
    {"m", 60 * one_second},
    {"min", 60 * one_second},
    {"h", 3600 * one_second},
}};

std::string_view trimmed(std::string_view text) {
  constexpr std::string_view blanks = " \t\r\n";
  const std::size_t first = text.find_first_not_of(blanks);
  if (first == std::string_view::npos) return {};
  return text.substr(first, text.find_last_not_of(blanks) - first + 1);
}

std::string folded(std::string_view word) {
  std::string out;
  for (const char letter : word) {
    out += letter >= 'A' && letter <= 'Z' ? static_cast<char>(letter - 'A' + 'a') : letter;
  }
  return out;
}

std::string_view take_digits(std::string_view& text) {
  const std::string_view digits = text.substr(0, text.find_first_not_of("0123456789"));
  text.remove_prefix(digits.size());
  return digits;
}

std::optional<std::uint64_t> parse_quantity(std::string_view text, std::span<const Unit> units) {
  text = trimmed(text);
  const std::string_view whole = take_digits(text);
  std::string_view fraction;
  if (text.starts_with('.')) {
    text.remove_prefix(1);
    fraction = take_digits(text);
  }
  const std::string unit_name = folded(trimmed(text));
  const auto unit =
      std::ranges::find(units, unit_name, [](const Unit& known) { return folded(known.name); });
  const auto count = whole.empty() && !fraction.empty() ? 0 : parse_count(whole);
  if (!count) return std::nullopt;
  if (unit == units.end()) {
    return *count == 0 && fraction.empty() && unit_name.empty() ? count : std::nullopt;
  }
  if (!fraction.empty() && unit->size == 1) return std::nullopt;
  std::uint64_t part = 0;
  for (auto digit = fraction.rbegin(); digit != fraction.rend(); ++digit) {
    part = (part + static_cast<std::uint64_t>(*digit - '0') * unit->size) / 10;
  }
  std::uint64_t total = 0;
  if (__builtin_mul_overflow(*count, unit->size, &total) ||
      __builtin_add_overflow(total, part, &total)) {
    return std::nullopt;
  }
  return total;
}

std::string in_largest_unit(std::uint64_t value, std::span<const Unit> units) {
  const auto unit = std::find_if(units.rbegin(), units.rend(),
                                 [&](const Unit& known) { return value % known.size == 0; });
  return value == 0 ? "0" : std::to_string(value / unit->size) + ' ' + std::string(unit->name);
}

[[noreturn]] void refuse(const char* variable, std::string_view text, const std::string& accepted) {
  throw std::invalid_argument("weft: " + std::string(variable) + " is " + in_quotes(text) +
                              "; it accepts " + accepted);
}

std::optional<std::uint64_t> quantity_setting(const char* variable, std::span<const Unit> units,
                                              std::uint64_t least, std::uint64_t most,
                                              const std::string& what) {
  const auto text = text_setting(variable);
  if (!text) return std::nullopt;
  const auto value = parse_quantity(*text, units);
  if (value && *value >= least && *value <= most) return value;
  refuse(variable, *text,
         what + " from " + in_largest_unit(least, units) + " to " + in_largest_unit(most, units));
}

}  // namespace

std::optional<std::uint64_t> parse_count(std::string_view text) {
  text = trimmed(text);
  std::uint64_t value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size()) return std::nullopt;
  return value;
}

std::optional<std::uint64_t> parse_bytes(std::string_view text) {
  return parse_quantity(text, byte_units);
}

std::optional<Duration> parse_duration(std::string_view text) {
  const auto ticks = parse_quantity(text, time_units);
  if (!ticks || *ticks > static_cast<std::uint64_t>(Duration::max().count())) return std::nullopt;
  return Duration(*ticks);
}

std::optional<std::string> text_setting(const char* variable) {
  const char* value = std::getenv(variable);
  const std::string_view text = trimmed(value ? value : "");
  if (text.empty()) return std::nullopt;
  return std::string(text);
}

std::optional<std::uint64_t> count_setting(const char* variable, std::uint64_t least,
                                           std::uint64_t most) {
  const auto text = text_setting(variable);
  if (!text) return std::nullopt;
  const auto value = parse_count(*text);
  if (value && *value >= least && *value <= most) return value;
  refuse(variable, *text,
         "a whole number from " + std::to_string(least) + " to " + std::to_string(most));
}

std::optional<std::uint64_t> bytes_setting(const char* variable, std::uint64_t least,
                                           std::uint64_t most) {
  return quantity_setting(variable, byte_units, least, most, "a size");
}

std::optional<Duration> duration_setting(const char* variable, Duration least, Duration most) {
  const auto ticks =
      quantity_setting(variable, time_units, static_cast<std::uint64_t>(least.count()),
                       static_cast<std::uint64_t>(most.count()), "a time with its unit");
  if (!ticks) return std::nullopt;
  return Duration(*ticks);
}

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
  refuse(variable, *text, accepted);
}

std::optional<bool> flag_setting(const char* variable) {
  const auto index =
      choice_setting(variable, {"0", "1", "false", "true", "no", "yes", "off", "on"});
  if (!index) return std::nullopt;
  return *index % 2 == 1;
}

}  // namespace weft::detail
