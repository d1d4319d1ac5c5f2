#include "table.hpp"

#include <algorithm>

#include "text.hpp"

namespace weft::inspect {
namespace {

constexpr std::size_t column_gap = 2;

}  // namespace

Table::Table(std::vector<Column> columns) {
  std::vector<std::string> titles;
  for (Column& column : columns) {
    fits_.push_back(column.fit);
    titles.push_back(std::move(column.title));
  }
  add(std::move(titles), Style::heading);
}

void Table::add(std::vector<std::string> cells, Style style) {
  for (std::string& cell : cells) cell = safe(cell);
  rows_.push_back({std::move(cells), style});
}

std::vector<std::size_t> Table::widths_within(std::size_t room) const {
  constexpr std::size_t comfortable = 24;
  constexpr std::size_t narrowest = 10;
  std::vector<std::size_t> widths(fits_.size());
  for (const Row& row : rows_) {
    for (std::size_t column = 0; column < widths.size(); ++column) {
      widths[column] = std::max(widths[column], width_of(row.cells[column]));
    }
  }
  const auto overflows = [&] {
    std::size_t total = 0;
    for (const std::size_t width : widths) total += width == 0 ? 0 : width + column_gap;
    return total > column_gap && total - column_gap > room;
  };
  const auto shrink_to = [&](std::size_t least) {
    while (overflows()) {
      std::size_t* widest = &least;
      for (std::size_t column = 0; column < widths.size(); ++column) {
        if (fits_[column] == Fit::shrink && widths[column] > *widest) widest = &widths[column];
      }
      if (widest == &least) return;
      --*widest;
    }
  };

  const std::vector<std::size_t> whole = widths;
  shrink_to(comfortable);
  if (!overflows()) return widths;
  for (std::size_t column = 0; column < widths.size(); ++column) {
    widths[column] = fits_[column] == Fit::optional ? 0 : whole[column];
  }
  shrink_to(narrowest);
  return widths;
}

void Table::append_to(Page& page, std::size_t indent) const {
  if (rows_.size() == 1) return;
  const std::vector<std::size_t> widths = widths_within(page.width - std::min(indent, page.width));
  for (const Row& row : rows_) {
    std::string line(indent, ' ');
    for (std::size_t column = 0; column < widths.size(); ++column) {
      if (widths[column] == 0) continue;
      const std::string cell = clip(row.cells[column], widths[column]);
      const std::string padding(widths[column] - width_of(cell), ' ');
      line += fits_[column] == Fit::right ? padding + cell : cell + padding;
      line.append(column_gap, ' ');
    }
    line.erase(line.find_last_not_of(' ') + 1);
    page.lines.push_back({std::move(line), row.style});
  }
}

}  // namespace weft::inspect
