#pragma once

#include <chrono>
#include <cstddef>
#include <span>

#include "last_act.hpp"
#include "page.hpp"

namespace weft::inspect {

/// Standard output is a terminal that can show it, and NO_COLOR is not set.
bool wants_colour();

/// The whole screen, through curses. It is given back on destruction, and on a signal to end.
class Terminal {
 public:
  /// Keys that are not characters.
  enum Key : int { none = -1, up = -2, down = -3, page_up = -4, page_down = -5, hang_up = -6 };

  /// Throws `Failure` if there is no terminal.
  Terminal();
  Terminal(const Terminal&) = delete;
  Terminal& operator=(const Terminal&) = delete;
  ~Terminal();

  std::size_t width() const;
  std::size_t height() const;

  /// The footer takes the last row. Lines are cut to fit.
  void draw(std::span<const Line> lines, const std::string& footer);

  /// A character or a `Key`; `none` once the time is up, or after a resize.
  int read_key(std::chrono::milliseconds limit);

 private:
  bool colour_ = wants_colour();
  LastAct give_back_;
};

}  // namespace weft::inspect
