#include "text.hpp"

#include <weft/core/detail/diagnostics.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <cwchar>

namespace weft::inspect {
namespace {

/// Removes the first character, and returns its width.
std::size_t take_character(std::string_view& text) {
  wchar_t character = 0;
  std::mbstate_t state{};
  const bool ascii = static_cast<unsigned char>(text[0]) < 0x80;
  const std::size_t length = ascii ? 1 : std::mbrtowc(&character, text.data(), text.size(), &state);
  const bool decoded = !ascii && length <= text.size();
  text.remove_prefix(decoded ? length : 1);
  const int width = decoded ? wcwidth(character) : 1;
  return width < 0 ? 1 : static_cast<std::size_t>(width);
}

}  // namespace

std::string safe(std::string_view text) {
  if (std::ranges::all_of(text, [](char byte) { return byte >= ' ' && byte <= '~'; })) {
    return std::string(text);
  }
  std::string out;
  for (std::size_t end = 0; (end = text.find('\\')) != text.npos; text.remove_prefix(end + 1)) {
    out += printable(text.substr(0, end)) + '\\';
  }
  return out + printable(text);
}

std::string literal(std::string_view text, bool keep_newlines) {
  std::string out = "\"";
  for (;;) {
    const std::size_t end = keep_newlines ? text.find('\n') : text.npos;
    for (const char byte : safe(text.substr(0, end))) {
      if (byte == '"' || byte == '\\') out += '\\';
      out += byte;
    }
    if (end == text.npos) return out + '"';
    out += "\\n";
    text.remove_prefix(end + 1);
  }
}

std::string show_count(std::uint64_t count) {
  std::string digits = std::to_string(count);
  for (std::size_t end = digits.size(); end > 3; end -= 3) digits.insert(end - 3, ",");
  return digits;
}

std::string show_count(std::uint64_t count, std::string_view noun) {
  return fmt::format("{} {}{}", show_count(count), noun, count == 1 ? "" : "s");
}

std::string show_number(double value) {
  if (value < 0) return '-' + show_number(-value);
  if (value < 1e18 && (value >= 100 || value == std::floor(value))) {
    return show_count(static_cast<std::uint64_t>(std::round(value)));
  }
  return fmt::format("{:.3g}", value);
}

std::string show_bytes(std::uint64_t bytes) {
  constexpr std::array units{"KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
  if (bytes < 1024) return fmt::format("{} B", bytes);
  double value = static_cast<double>(bytes) / 1024;
  std::size_t unit = 0;
  for (; value >= 1024; ++unit) value /= 1024;
  return fmt::format("{:.1f} {}", value, units[unit]);
}

std::string show_seconds(double seconds) {
  if (!(seconds > 0)) return "0s";
  if (seconds < 0.9995e-3) return fmt::format("{:.0f}us", seconds * 1e6);
  if (seconds < 0.9995) return fmt::format("{:.3g}ms", seconds * 1e3);
  if (seconds < 59.95) return fmt::format("{:.1f}s", seconds);
  const auto whole = static_cast<std::uint64_t>(std::round(std::min(seconds, 1e15)));
  if (whole < 3600) return fmt::format("{}m{:02}s", whole / 60, whole % 60);
  if (whole < 86400) return fmt::format("{}h{:02}m", whole / 3600, whole / 60 % 60);
  return fmt::format("{}d{:02}h", whole / 86400, whole / 3600 % 24);
}

std::string show_share(double share) { return fmt::format("{:.0f}%", share > 0 ? 100 * share : 0); }

std::string show_enum(std::string name) {
  for (char& letter : name) letter = letter == '_' ? ' ' : static_cast<char>(std::tolower(letter));
  return name.empty() ? "unknown" : name;
}

std::size_t width_of(std::string_view text) {
  std::size_t width = 0;
  while (!text.empty()) width += take_character(text);
  return width;
}

std::string clip(std::string_view text, std::size_t width) {
  if (width_of(text) <= width) return std::string(text);
  if (width == 0) return {};
  std::size_t kept = 0;
  std::string_view rest = text;
  for (std::size_t used = 0; (used += take_character(rest)) < width;) {
    kept = text.size() - rest.size();
  }
  return std::string(text.substr(0, kept)) + '~';
}

}  // namespace weft::inspect
