// Runs SQL statements side by side, on a pool of connections, each under a time limit.

#include <weft/weft.hpp>

#include <charconv>
#include <iostream>

#include "pool.hpp"

namespace {

constexpr std::string_view usage =
    "Usage: weft-postgres SETTINGS MILLISECONDS STATEMENT...\n"
    "Runs the statements at once, on four connections, and cancels those that take longer.\n"
    "SETTINGS are libpq's, such as 'host=localhost dbname=test'.\n";

/// Prints the rows, or the error. True for the first.
bool print(const std::string& statement, const postgres::Result<postgres::Rows>& rows) {
  std::string text = "-- " + weft::printable(statement) + '\n';
  if (!rows) text += "failed: " + weft::printable(rows.error().message) + '\n';
  for (const postgres::Row& row : rows.value_or(postgres::Rows())) {
    for (const postgres::Value& value : row) {
      text += (&value == row.data() ? "" : "\t") + weft::printable(value.value_or("NULL"));
    }
    text += '\n';
  }
  std::cout << text << std::flush;
  return rows.has_value();
}

}  // namespace

int main(int argc, char** argv) {
  const std::vector<std::string> arguments(argv + 1, argv + argc);
  const std::string_view number = argc > 2 ? argv[2] : "";
  unsigned milliseconds = 0;
  if (argc < 4 || std::from_chars(number.begin(), number.end(), milliseconds).ptr != number.end() ||
      milliseconds == 0) {
    std::cerr << usage;
    return 2;
  }
  return weft::run_main([&] {
    postgres::Pool pool(arguments[0], 4);
    weft::TaskGroup<bool> statements;
    for (const std::string& statement : std::span(arguments).subspan(2)) {
      statements.spawn([&] {
        const weft::Deadline limit{std::chrono::milliseconds(milliseconds)};
        return print(statement, pool.query(statement));
      });
    }
    const std::vector<bool> succeeded = weft::unwrap(statements.all());
    return std::ranges::count(succeeded, false) == 0 ? 0 : 1;
  });
}
