#include <weft/core/detail/settings.hpp>

#include <cstdlib>
#include <stdexcept>

#include "fuzz.hpp"

namespace weft::fuzz {
namespace {

constexpr const char* variable = "WEFT_FUZZED";

void expect_in_range_or_refused(auto read, auto least, auto most) {
  try {
    const auto value = read(variable, least, most);
    require(!value || (*value >= least && *value <= most), "a value is out of range");
  } catch (const std::invalid_argument& refusal) {
    const std::string_view message = refusal.what();
    require(message.contains(variable), "a refusal does not name the variable");
    require(!has_control_character(message), "a refusal is not printable");
  }
}

}  // namespace

void try_input(std::string_view input) {
  const std::string text(input);
  const auto bytes = detail::parse_bytes(input);
  require(detail::parse_bytes(" " + text + "\t") == bytes, "blanks changed a size");
  if (bytes) require(detail::parse_bytes(std::to_string(*bytes)) == bytes, "a size changed");
  if (const auto count = detail::parse_count(input)) require(count == bytes, "a count is no size");
  if (const auto time = detail::parse_duration(input)) {
    require(detail::parse_duration(std::to_string(time->count()) + "ns") == time, "a time changed");
  }

  // Not `setenv`, which keeps every value that it has ever been given.
  std::string entry = variable + ("=" + text);
  putenv(entry.data());
  expect_in_range_or_refused(detail::count_setting, 1U, 1024U);
  expect_in_range_or_refused(detail::bytes_setting, 32U << 10, 1U << 30);
  expect_in_range_or_refused(detail::duration_setting, Duration(10'000), std::chrono::hours(1));
  expect_in_range_or_refused([](auto name, auto, auto) { return detail::flag_setting(name); },
                             false, true);
  unsetenv(variable);
}

}  // namespace weft::fuzz
