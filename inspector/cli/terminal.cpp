#include "terminal.hpp"

#define NCURSES_NOMACROS
#include <curses.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>

#include "failure.hpp"
#include "text.hpp"

namespace weft::inspect {
namespace {

constexpr short warning_pair = 1;
constexpr short alarm_pair = 2;

std::string_view variable(const char* name) {
  const char* value = std::getenv(name);
  return value ? value : "";
}

int attributes_of(Style style) {
  switch (style) {
    case Style::heading:
      return A_BOLD;
    case Style::faint:
      return A_DIM;
    case Style::warning:
      return COLOR_PAIR(warning_pair);
    case Style::alarm:
      return COLOR_PAIR(alarm_pair) | static_cast<int>(A_BOLD);
    default:
      return A_NORMAL;
  }
}

}  // namespace

bool wants_colour() {
  return isatty(STDOUT_FILENO) != 0 && variable("NO_COLOR").empty() && variable("TERM") != "dumb";
}

// Curses leaves alone a signal that is handled already. Its own handler would exit with 1, which
// stands for a deadlock.
Terminal::Terminal() : give_back_(endwin) {
  if (isatty(STDOUT_FILENO) == 0 || isatty(STDIN_FILENO) == 0) {
    throw Failure("top needs a terminal; without one use `top --json` or `stats`");
  }
  if (!newterm(nullptr, stdout, stdin)) {
    throw Failure("top does not know the terminal TERM=" + safe(variable("TERM")));
  }
  cbreak();
  noecho();
  keypad(stdscr, true);
  curs_set(0);
  if (colour_ && start_color() == OK && use_default_colors() == OK) {
    init_pair(warning_pair, COLOR_YELLOW, -1);
    init_pair(alarm_pair, COLOR_RED, -1);
  }
}

Terminal::~Terminal() { endwin(); }

std::size_t Terminal::width() const { return static_cast<std::size_t>(getmaxx(stdscr)); }

std::size_t Terminal::height() const { return static_cast<std::size_t>(getmaxy(stdscr)); }

void Terminal::draw(std::span<const Line> lines, const std::string& footer) {
  const auto put = [&](std::size_t row, const std::string& text, int attributes) {
    attrset(colour_ ? attributes : 0);
    mvaddstr(static_cast<int>(row), 0, clip(text, width()).c_str());
  };
  erase();
  for (std::size_t row = 0; row < std::min(lines.size(), height() - 1); ++row) {
    put(row, lines[row].text, attributes_of(lines[row].style));
  }
  put(height() - 1, footer, A_REVERSE);
  refresh();
}

int Terminal::read_key(std::chrono::milliseconds limit) {
  constexpr std::chrono::milliseconds longest = std::chrono::minutes(1);
  timeout(static_cast<int>(std::clamp(limit, {}, longest).count()));
  switch (const int key = getch()) {
    case KEY_UP:
      return up;
    case KEY_DOWN:
      return down;
    case KEY_PPAGE:
      return page_up;
    case KEY_NPAGE:
      return page_down;
    case KEY_RESIZE:
    case ERR:
      return isatty(STDIN_FILENO) != 0 ? none : hang_up;
    default:
      return key;
  }
}

}  // namespace weft::inspect
