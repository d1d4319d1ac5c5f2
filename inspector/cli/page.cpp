#include "page.hpp"

#include <sys/ioctl.h>
#include <unistd.h>

#include <array>
#include <utility>

#include "output.hpp"
#include "terminal.hpp"
#include "text.hpp"

namespace weft::inspect {

void Page::add(std::string_view text, Style style) { lines.push_back({safe(text), style}); }

void Page::add_gap() {
  if (!lines.empty() && !lines.back().text.empty()) lines.emplace_back();
}

Page page_for_output() {
  winsize size{};
  if (ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) != 0 || size.ws_col == 0) return {};
  return {.width = size.ws_col};
}

void print_page(const Page& page) {
  constexpr std::array codes{"0", "1", "2", "33", "1;31"};
  const bool colour = wants_colour();
  std::string text;
  for (const Line& line : page.lines) {
    text += colour && line.style != Style::plain
                ? fmt::format("\x1b[{}m{}\x1b[0m", codes[std::to_underlying(line.style)], line.text)
                : line.text;
    text += '\n';
  }
  print(text);
}

}  // namespace weft::inspect
