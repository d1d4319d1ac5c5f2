#include "quantities.hpp"

#include <weft/core/detail/settings.hpp>

#include <algorithm>
#include <array>
#include <charconv>
#include <span>

namespace weft::detail {
namespace {

struct Unit {
  std::string_view name;       // for messages
  std::string_view spellings;  // in lower case, each between spaces
  std::uint64_t size;
};

constexpr std::uint64_t kib = 1024;
constexpr std::array<Unit, 5> byte_units{{
    {"B", "  b byte bytes ", 1},
    {"KiB", " k kb ki kib kilobyte kilobytes kibibyte kibibytes ", kib},
    {"MiB", " m mb mi mib megabyte megabytes mebibyte mebibytes ", kib << 10},
    {"GiB", " g gb gi gib gigabyte gigabytes gibibyte gibibytes ", kib << 20},
    {"TiB", " t tb ti tib terabyte terabytes tebibyte tebibytes ", kib << 30},
}};

constexpr std::uint64_t one_second = 1'000'000'000;
constexpr std::array<Unit, 7> time_units{{
    {"ns", " ns nsec nsecs nanos nanosecond nanoseconds ", 1},
    {"us", " us \u00b5s \u03bcs usec usecs micros microsecond microseconds ", 1'000},
    {"ms", " ms msec msecs millis millisecond milliseconds ", 1'000'000},
    {"s", " s sec secs second seconds ", one_second},
    {"min", " m min mins minute minutes ", 60 * one_second},
    {"h", " h hr hrs hour hours ", 3600 * one_second},
    {"d", " d day days ", 86400 * one_second},
}};

std::string_view take_front(std::string_view& text, std::size_t length) {
  const std::string_view front = text.substr(0, length);
  text.remove_prefix(front.size());
  return front;
}

std::string_view take_digits(std::string_view& text) {
  return take_front(text, text.find_first_not_of("0123456789"));
}

/// Takes a number and its unit from the front of `text`. The unit must be below `last_unit`.
std::optional<std::uint64_t> take_quantity(std::string_view& text, std::span<const Unit> units,
                                           std::uint64_t& last_unit) {
  const std::string_view whole = take_digits(text);
  std::string_view fraction;
  if (text.starts_with('.')) {
    text.remove_prefix(1);
    fraction = take_digits(text);
  }
  const std::string word = folded(trimmed(take_front(text, text.find_first_of(".0123456789"))));
  const auto unit = std::ranges::find_if(
      units, [&](const Unit& known) { return known.spellings.contains(' ' + word + ' '); });
  const auto count = whole.empty() && !fraction.empty() ? 0 : parse_count(whole);
  if (!count || word.contains(' ') || unit == units.end()) return std::nullopt;
  if (unit->size >= last_unit || (!fraction.empty() && unit->size == 1)) return std::nullopt;
  last_unit = unit->size;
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

std::string list_units(std::span<const Unit> units) {
  std::string list;
  for (const Unit& unit : units) list.append(list.empty() ? "" : ", ").append(unit.name);
  return list;
}

}  // namespace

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

std::string spell_bytes(std::uint64_t bytes) { return in_largest_unit(bytes, byte_units); }

std::string spell_duration(Duration time) {
  const auto ticks = static_cast<std::uint64_t>(time.count());
  if (time < Duration::zero()) return '-' + in_largest_unit(0 - ticks, time_units);
  return in_largest_unit(ticks, time_units);
}

std::string list_byte_units() { return list_units(byte_units); }
std::string list_time_units() { return list_units(time_units); }

std::optional<std::uint64_t> parse_count(std::string_view text) {
  text = trimmed(text);
  std::uint64_t value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size()) return std::nullopt;
  return value;
}

std::optional<std::uint64_t> parse_bytes(std::string_view text) {
  text = trimmed(text);
  std::uint64_t last_unit = UINT64_MAX;
  const auto bytes = take_quantity(text, byte_units, last_unit);
  return text.empty() ? bytes : std::nullopt;
}

std::optional<Duration> parse_duration(std::string_view text) {
  text = trimmed(text);
  const std::string_view number = text.substr(0, text.size() - (text.ends_with('.') ? 1 : 0));
  if (parse_count(number) == 0U) return Duration::zero();  // which needs no unit
  std::uint64_t last_unit = UINT64_MAX;
  Duration::rep total = 0;
  do {
    const auto part = take_quantity(text, time_units, last_unit);
    if (!part || __builtin_add_overflow(total, *part, &total)) return std::nullopt;
  } while (!text.empty());
  return Duration(total);
}

}  // namespace weft::detail
