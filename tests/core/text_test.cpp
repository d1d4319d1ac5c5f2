#include <weft/core/detail/diagnostics.hpp>

#include <gtest/gtest.h>

namespace weft::detail {
namespace {

TEST(Printable, KeepsOrdinaryText) {
  const std::string text = "na\u00efve \u65e5\u672c \U0001F9F5 \"quoted\"";
  EXPECT_EQ(printable(text), text);
}

TEST(Printable, EscapesWhatATerminalWouldActOn) {
  EXPECT_EQ(printable(std::string("a\n\x1b[2J\0\x7f\\", 9)), "a\\x0a\\x1b[2J\\x00\\x7f\\\\");
  EXPECT_EQ(printable("\xc2\x9b"), "\\xc2\\x9b");
  EXPECT_EQ(printable(std::string{'\xe2', '\x80', '\xae'}), "\\xe2\\x80\\xae");
  EXPECT_EQ(in_quotes("a\"b"), "\"a\\\"b\"");
}

TEST(Printable, EscapesInvalidUtf8) {
  EXPECT_EQ(printable("\xff"), "\\xff");
  EXPECT_EQ(printable("\xe6\x97"), "\\xe6\\x97");
  EXPECT_EQ(printable("\xc0\xaf"), "\\xc0\\xaf");
  EXPECT_EQ(printable("\xed\xa0\x80"), "\\xed\\xa0\\x80");
  EXPECT_EQ(printable("\xf4\x90\x80\x80"), "\\xf4\\x90\\x80\\x80");
}

}  // namespace
}  // namespace weft::detail
