// Gives the input to each command that reads a dump. It may be refused, but what is shown is text.

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <string>
#include <vector>

#include "commands.hpp"
#include "failure.hpp"
#include "fuzz.hpp"

namespace weft::fuzz {
namespace {

using inspect::Arguments;
using inspect::Command;

std::vector<Arguments> every_view() {
  std::vector<Arguments> views;
  const auto add = [&](Command command) -> Arguments& {
    views.emplace_back().command = command;
    return views.back();
  };
  for (const Command command : {Command::tasks, Command::deadlocks, Command::gc, Command::stats}) {
    add(command);
    add(command).json = true;
  }
  add(Command::tasks).no_fold = true;
  add(Command::tasks).cpu_only = true;
  add(Command::report).output_file = "-";
  add(Command::deadlocks).dot = true;
  add(Command::stats).prometheus = true;
  for (const std::uint64_t task : {5, 6, 7}) add(Command::task).task = task;
  return views;
}

std::string output_of(const Arguments& view) {
  const int real_output = dup(STDOUT_FILENO);
  const int capture = memfd_create("output", 0);
  dup2(capture, STDOUT_FILENO);
  std::string text;
  try {
    inspect::run_command(view);
    text.resize(static_cast<std::size_t>(lseek(capture, 0, SEEK_END)));
    require(pread(capture, text.data(), text.size(), 0) > 0, "a view showed nothing");
  } catch (const inspect::Failure& failure) {
    text = failure.what();
  }
  dup2(real_output, STDOUT_FILENO);
  close(real_output);
  close(capture);
  return text;
}

}  // namespace

void try_input(std::string_view input) {
  const int file = memfd_create("dump", 0);
  require(write(file, input.data(), input.size()) == std::ssize(input), "cannot save the input");
  for (Arguments& view : every_view()) {
    view.target.dump_file = "/proc/self/fd/" + std::to_string(file);
    std::string text = output_of(view);
    if (text.starts_with(view.target.dump_file)) break;  // Every view would refuse it alike.
    std::ranges::replace(text, '\n', ' ');
    require(!has_control_character(text), "a view is not printable");
  }
  close(file);
}

}  // namespace weft::fuzz
