#include <weft/core/detail/settings.hpp>

#include <gtest/gtest.h>

#include <algorithm>
#include <fstream>

namespace weft::detail {
namespace {

using namespace std::chrono_literals;

const char* set_to(const char* value) {
  setenv("WEFT_EXAMPLE", value, 1);
  return "WEFT_EXAMPLE";
}

std::string refusal_of(const auto& read) {
  try {
    read();
  } catch (const std::invalid_argument& error) {
    return error.what();
  }
  return "accepted";
}

TEST(Settings, SizesAreReadAsPeopleTypeThem) {
  for (const char* text : {"262144", "256k", "256K", "256 KiB", " 256kb\r\n", "0.25M", ".25 mib"}) {
    EXPECT_EQ(parse_bytes(text), 256U << 10) << text;
  }
  for (const char* text : {"", "k", ".", "-1", "1.5", "1,5k", "12 potatoes", "1e3", "0x10",
                           "99999999999T", "99999999999999999999"}) {
    EXPECT_EQ(parse_bytes(text), std::nullopt) << text;
  }
}

TEST(Settings, TimesNeedAUnitUnlessZero) {
  EXPECT_EQ(parse_duration("10us"), 10us);
  EXPECT_EQ(parse_duration("10 \u00b5s"), 10us);
  EXPECT_EQ(parse_duration("2.5 S"), 2500ms);
  EXPECT_EQ(parse_duration("5m"), 5min);
  EXPECT_EQ(parse_duration("0"), 0s);
  EXPECT_EQ(parse_duration("30"), std::nullopt);
  EXPECT_EQ(parse_duration("3000000h"), std::nullopt);
}

TEST(Settings, BlankMeansUnsetAndChoicesIgnoreCase) {
  EXPECT_EQ(count_setting(set_to("  "), 1, 8), std::nullopt);
  EXPECT_EQ(choice_setting(set_to(" IO-URING "), {"epoll", "io_uring"}), 1U);
  EXPECT_EQ(flag_setting(set_to("Yes")), true);
  EXPECT_EQ(flag_setting(set_to("off")), false);
}

TEST(Settings, AWrongOneNamesTheVariableAndWhatItAccepts) {
  EXPECT_EQ(refusal_of([] { bytes_setting(set_to("1k"), 32 << 10, 1 << 30); }),
            "weft: WEFT_EXAMPLE is \"1k\"; it accepts a size from 32 KiB to 1 GiB, or auto; "
            "the units are B, KiB, MiB, GiB, TiB");
  EXPECT_EQ(refusal_of([] { duration_setting(set_to("7"), 10us, 1s); }),
            "weft: WEFT_EXAMPLE is \"7\"; it accepts a time with its unit from 10 us to 1 s, or "
            "auto; the units are ns, us, ms, s, min, h, d");
  EXPECT_EQ(refusal_of([] { choice_setting(set_to("\x1b[0m"), {"a", "b"}); }),
            "weft: WEFT_EXAMPLE is \"\\x1b[0m\"; it accepts a, b");
}

TEST(Settings, TheSpellingsOfOtherToolsAreRead) {
  EXPECT_EQ(parse_bytes("512Ki"), 512U << 10);
  EXPECT_EQ(parse_bytes("2 gigabytes"), 2UL << 30);
  EXPECT_EQ(bytes_setting(set_to("\"1MB\""), 1, 1 << 30), 1U << 20);
  EXPECT_EQ(count_setting(set_to(" ' 4 ' "), 1, 8), 4U);
  EXPECT_EQ(count_setting(set_to("\"\""), 1, 8), std::nullopt);
  EXPECT_EQ(count_setting(set_to("Auto"), 1, 8), std::nullopt);
  EXPECT_EQ(parse_duration("5 seconds"), 5s);
  EXPECT_EQ(parse_duration("1m30s"), 90s);
  EXPECT_EQ(parse_duration("1 day 2h 0.5 min"), 26h + 30s);
  EXPECT_EQ(duration_setting(set_to("off"), 0s, 1h), 0s);
  EXPECT_NE(refusal_of([] { duration_setting(set_to("off"), 1ms, 1h); }), "accepted");
  for (const char* text : {"1m30", "30s1m", "1s1s", "1 s sec", "1.5.5s", "s", "200000d 1h"}) {
    EXPECT_EQ(parse_duration(text), std::nullopt) << text;
  }
  EXPECT_EQ(parse_bytes("1M 1k"), std::nullopt);
}

TEST(Settings, TheCodeComesFirstAndIsCheckedInTheSameWords) {
  const SettingName name{"Options::size", set_to("nonsense")};
  EXPECT_EQ(resolve_count(name, 3, 1, 8), 3U);
  EXPECT_EQ(refusal_of([&] { resolve_bytes(name, 9, 1, 8); }),
            "weft: Options::size is 9; it accepts 1 to 8");
  EXPECT_EQ(refusal_of([&] { resolve_duration(name, -2s, 0s, Duration::max()); }),
            "weft: Options::size is -2 s; it accepts 0 up");
  set_to("5");
  EXPECT_EQ(resolve_count(name, std::nullopt, 1, 8), 5U);
}

std::string complaint_about(const std::string& variable) {
  const bool was_set = std::getenv(variable.c_str()) != nullptr;
  setenv(variable.c_str(), "1", 0);
  const std::vector<std::string> all = unknown_settings();
  if (!was_set) unsetenv(variable.c_str());
  const auto found = std::ranges::find_if(
      all, [&](const std::string& text) { return text.starts_with(variable + ' '); });
  return found == all.end() ? "" : *found;
}

TEST(Settings, AMisspeltNameGetsASuggestion) {
  for (const auto& [typed, meant] : {std::pair{"WEFT_INSPECTOR", "WEFT_INSPECT"},
                                     {"WEFT_WROKERS", "WEFT_WORKERS"},
                                     {"weft_workers", "WEFT_WORKERS"},
                                     {"WEFT_NUM_WORKERS", "WEFT_WORKERS"},
                                     {"WEFT_STACK", "WEFT_STACK_SIZE"},
                                     {"WEFT_INSPECTOR_DIR", "WEFT_INSPECT_DIR"}}) {
    EXPECT_EQ(
        complaint_about(typed),
        std::string(typed) + " is not a setting, and is ignored; did you mean " + meant + '?');
  }
  EXPECT_EQ(complaint_about("WEFT_TEAPOT"), "WEFT_TEAPOT is not a setting, and is ignored");
}

TEST(Settings, EveryVariableInTheManualIsKnown) {
  std::ifstream page(WEFT_CONFIGURATION_PAGE);
  int count = 0;
  for (std::string line; std::getline(page, line);) {
    if (!line.starts_with("| `WEFT_")) continue;
    EXPECT_EQ(complaint_about(line.substr(3, line.find('`', 3) - 3)), "");
    ++count;
  }
  EXPECT_GT(count, 20);
}

}  // namespace
}  // namespace weft::detail
