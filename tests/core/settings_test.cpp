#include <weft/core/detail/settings.hpp>

#include <gtest/gtest.h>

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
            "weft: WEFT_EXAMPLE is \"1k\"; it accepts a size from 32 KiB to 1 GiB");
  EXPECT_EQ(refusal_of([] { duration_setting(set_to("7"), 10us, 1s); }),
            "weft: WEFT_EXAMPLE is \"7\"; it accepts a time with its unit from 10 us to 1 s");
  EXPECT_EQ(refusal_of([] { choice_setting(set_to("\x1b[0m"), {"a", "b"}); }),
            "weft: WEFT_EXAMPLE is \"\\x1b[0m\"; it accepts a, b");
}

}  // namespace
}  // namespace weft::detail
