#pragma once

// What views produce. It is printed, or drawn by `top`.

#include <cstddef>
#include <cstdint>
#include <limits>
#include <string>
#include <vector>

namespace weft::inspect {

enum class Style : std::uint8_t { plain, heading, faint, warning, alarm };

struct Line {
  std::string text;
  Style style = Style::plain;
};

struct Page {
  /// Tables are fitted to this.
  std::size_t width = std::numeric_limits<std::size_t>::max();
  std::vector<Line> lines{};

  /// The text is made safe here, so no view can forget to.
  void add(std::string_view text, Style style = Style::plain);
  /// An empty line, unless the page is empty or already ends in one.
  void add_gap();
};

/// An empty page as wide as standard output.
Page page_for_output();

/// In colour if standard output is a terminal and NO_COLOR is not set.
void print_page(const Page& page);

}  // namespace weft::inspect
