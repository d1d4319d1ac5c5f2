#include <weft/core/detail/causes.hpp>
#include <weft/core/detail/diagnostics.hpp>
#include <weft/core/result.hpp>
#include <weft/core/task_snapshot.hpp>

#include <cstdio>
#include <cstdlib>

namespace weft::detail {
namespace {

bool is_harmless(char32_t code) {
  const bool control = code < 0x20 || (code >= 0x7f && code < 0xa0);
  const bool reorders_or_breaks = code == 0x61c || code == 0x200e || code == 0x200f ||
                                  (code >= 0x2028 && code <= 0x202e) ||
                                  (code >= 0x2066 && code <= 0x2069);
  const bool surrogate = code >= 0xd800 && code <= 0xdfff;
  return !control && !reorders_or_breaks && !surrogate && code <= 0x10ffff;
}

/// The length of the first character if it is valid UTF-8 and harmless, else 0.
std::size_t harmless_length(std::string_view text) {
  const auto first = static_cast<unsigned char>(text[0]);
  if (first < 0x80) return is_harmless(first) ? 1 : 0;
  if (first < 0xc0 || first >= 0xf8) return 0;
  const std::size_t length = first < 0xe0 ? 2 : first < 0xf0 ? 3 : 4;
  if (text.size() < length) return 0;
  char32_t code = first & (0x7fU >> length);
  for (const char next : text.substr(1, length - 1)) {
    if ((next & 0xc0) != 0x80) return 0;
    code = (code << 6) | static_cast<char32_t>(next & 0x3f);
  }
  const char32_t least = length == 2 ? 0x80 : length == 3 ? 0x800 : 0x10000;
  return code >= least && is_harmless(code) ? length : 0;
}

std::string escape(std::string_view text, std::string_view backslashed) {
  std::string out;
  out.reserve(text.size());
  while (!text.empty()) {
    const std::size_t length = harmless_length(text);
    if (length == 0) {
      constexpr std::string_view digits = "0123456789abcdef";
      const auto byte = static_cast<unsigned char>(text[0]);
      out += {'\\', 'x', digits[byte >> 4], digits[byte & 15]};
    } else {
      if (backslashed.contains(text[0])) out += '\\';
      out += text.substr(0, length);
    }
    text.remove_prefix(length == 0 ? 1 : length);
  }
  return out;
}

}  // namespace

void report(std::string_view message) noexcept {
  std::fprintf(stderr, "weft: %.*s\n", static_cast<int>(message.size()), message.data());
}

void fatal(std::string_view message) noexcept {
  report(message);
  std::abort();
}

std::string in_quotes(std::string_view text) { return '"' + escape(text, "\\\"") + '"'; }

std::string describe_exception(const std::exception_ptr& exception) {
  try {
    std::rethrow_exception(exception);
  } catch (const Explained& error) {
    return error.explanation();
  } catch (const std::bad_expected_access<std::error_code>& error) {
    return "value() of a failed Result: " + printable(error.error().message());
  } catch (const std::exception& error) {
    return printable(error.what());
  } catch (...) {
    return "an exception that is not a std::exception";
  }
}

std::string describe_task(const TaskSnapshot& task) {
  std::string text = task.kind == TaskKind::thread ? "thread " : "task ";
  text += std::to_string(task.id);
  if (!task.name.empty()) text += ' ' + in_quotes(task.name);
  if (!task.spawn_site.file.empty()) {
    text += " (spawned at " + printable(task.spawn_site.file) + ':' +
            std::to_string(task.spawn_site.line) + ')';
  }
  return text;
}

}  // namespace weft::detail

std::string weft::printable(std::string_view text) { return detail::escape(text, "\\"); }
