#pragma once

#include <string>
#include <vector>

#include "page.hpp"

namespace weft::inspect {

class Table {
 public:
  enum class Fit : std::uint8_t {
    left,
    right,
    /// To the left, and cut if the page is too narrow.
    shrink,
    /// To the left, and left out if cutting the others is not enough.
    optional,
  };

  struct Column {
    std::string title;
    Fit fit = Fit::right;
  };

  explicit Table(std::vector<Column> columns);

  /// One cell for each column. They are made safe here.
  void add(std::vector<std::string> cells, Style style = Style::plain);

  /// Adds nothing if there are no rows.
  void append_to(Page& page, std::size_t indent = 0) const;

 private:
  struct Row {
    std::vector<std::string> cells;
    Style style;
  };

  std::vector<std::size_t> widths_within(std::size_t room) const;

  std::vector<Fit> fits_;
  std::vector<Row> rows_;
};

}  // namespace weft::inspect
