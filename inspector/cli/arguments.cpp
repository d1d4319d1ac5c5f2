#include "arguments.hpp"

#include <weft/core/detail/diagnostics.hpp>
#include <weft/core/detail/settings.hpp>
#include <weft/inspector/version.hpp>

#include <CLI/CLI.hpp>

#include <sstream>

#include "output.hpp"

namespace weft::inspect {
namespace {

constexpr const char* about_targets =
    R"(TARGET is a PID, the path of an agent's socket, or HOST:PORT. It may be left out
when only one program is inspectable. Sockets are looked for in
$WEFT_INSPECT_DIR, or else in /tmp/weft-<uid>.

Examples:
  weft-inspect tasks 4711 --waited 30s
  weft-inspect task 93 4711
  weft-inspect dump 4711 -o stuck.dump && weft-inspect deadlocks --from stuck.dump

Exit status: 0, or 1 if `deadlocks` proved a hang or `leaks` found one, or 2
after an error.)";

CLI::Option* add_duration(CLI::App& command, const char* flag, auto& value, const char* help,
                          Duration least = std::chrono::milliseconds(1)) {
  const auto store = [flag, least, &value](const std::string& text) {
    const std::optional<Duration> parsed = detail::parse_duration(text);
    if (!parsed) throw CLI::ValidationError(flag, text + " is not a time such as 500ms, 2s or 5m");
    if (*parsed < least) throw CLI::ValidationError(flag, "must be at least 1ms");
    value = *parsed;
  };
  return command.add_option_function<std::string>(flag, store, help)->type_name("TIME");
}

/// CLI11's own conversion would read 010 as 8, and -1 as a large number.
template <class Count>
CLI::Option* add_count(CLI::App& command, const char* name, Count& value, const char* help) {
  const auto store = [name, &value](const std::string& text) {
    const std::uint64_t parsed = detail::parse_count(text).value_or(0);
    if (parsed == 0) throw CLI::ValidationError(name, text + " is not a whole number above 0");
    if (!std::in_range<Count>(parsed)) throw CLI::ValidationError(name, text + " is too large");
    value = static_cast<Count>(parsed);
  };
  return command.add_option_function<std::string>(name, store, help);
}

/// An empty word, as from a script's unset variable, must not pass for one that was left out.
CLI::Option* add_word(CLI::App& command, const char* name, std::string& value, const char* help) {
  return command.add_option(name, value, help)->check([](const std::string& text) {
    return text.empty() ? "must not be empty" : "";
  });
}

CLI::App& add_command(CLI::App& app, Arguments& out, Command which, const char* name,
                      const char* help) {
  CLI::App& command = *app.add_subcommand(name, help);
  command.callback([&out, which] { out.command = which; });
  if (which == Command::task) {
    add_count(command, "ID", out.task, "The task, as `tasks` shows it")->required()->type_name("");
  }
  command.add_flag("--json", out.json, "Print JSON");
  add_duration(command, "--timeout", out.target.timeout, "The limit of each request (default 10s)");
  if (which == Command::list) return command;

  Target& target = out.target;
  CLI::Option* live = add_word(command, "TARGET", target.name, "A PID, a socket or HOST:PORT");
  live->type_name("");
  const auto add_pem = [&](const char* flag, std::string& file, const char* meaning) {
    return add_word(command, flag, file, meaning)->type_name("FILE")->group("Mutual TLS");
  };
  CLI::Option* certificate = add_pem("--cert", target.certificate_file, "Our certificate chain");
  CLI::Option* key = add_pem("--key", target.key_file, "Its private key");
  CLI::Option* authority = add_pem("--ca", target.ca_file, "Who signed the agent's certificate");
  certificate->needs(key, authority);
  key->needs(certificate);
  authority->needs(certificate);
  if (which != Command::trace && which != Command::dump && which != Command::leaks) {
    add_word(command, "--from", target.dump_file, "Read a dump instead; - is standard input")
        ->type_name("FILE")
        ->excludes(live)
        ->excludes(certificate);
  }
  return command;
}

void add_task_options(CLI::App& command, Arguments& out) {
  command
      .add_option("--state", out.filter.states, "Only tasks in these states, with commas between")
      ->delimiter(',')
      ->allow_extra_args(false)
      ->type_name("STATE")
      ->check(CLI::IsMember({"running", "runnable", "waiting", "finished"}));
  command.add_option("--name", out.filter.name_part, "Only tasks whose name contains this");
  add_duration(command, "--waited", out.filter.waited, "Only tasks that have waited this long", {});
  command.add_flag("--no-fold", out.no_fold, "One line for every task");
  command.add_flag("--cpu", out.cpu_only, "Only the busiest, and CPU time by name and spawn site")
      ->excludes("--state", "--name", "--waited", "--no-fold");
}

void add_output(CLI::App& command, Arguments& out) {
  add_word(command, "-o,--output", out.output_file, "Where to write; - is standard output")
      ->type_name("FILE")
      ->required();
}

void add_gc_options(CLI::App& command, Arguments& out) {
  CLI::Option* why =
      add_word(command, "--why", out.why, "What keeps objects of this type alive; pauses the heap");
  why->type_name("TYPE")->excludes("--from");
  add_count(command, "--paths", out.most_paths, "How many paths to show (default 5)")
      ->type_name("COUNT")
      ->needs(why);
}

void add_recent_options(CLI::App& command, Arguments& out) {
  CLI::Option* recent =
      command.add_flag("--recent", out.recent, "Save what the flight recorder has instead")
          ->excludes("--for", "--max-events");
  add_duration(command, "--last", out.recent_for, "Only this much of that")->needs(recent);
}

void add_profile_options(CLI::App& command, Arguments& out) {
  command.add_option("--kind", out.profile_kind, "What to sample (default cpu)")
      ->type_name("KIND")
      ->check(CLI::IsMember({"cpu", "wait", "contention", "alloc"}));
  add_duration(command, "--for", out.profile_for, "How long to sample (default 5s)")
      ->excludes("--from");
  add_output(command, out);
}

void add_report_options(CLI::App& command, Arguments& out) {
  add_duration(command, "--profile", out.profile_for,
               "How long to sample the CPU; 0 not to (default 2s)", {})
      ->excludes("--from");
  command.add_flag("--leaks", out.with_leaks, "Also scan for leaks; stops the program briefly")
      ->excludes("--from");
  add_output(command, out);
}

void add_commands(CLI::App& app, Arguments& out) {
  const auto add = [&](Command which, const char* name, const char* help) -> CLI::App& {
    return add_command(app, out, which, name, help);
  };
  add(Command::list, "list", "The inspectable programs on this machine");
  add_task_options(add(Command::tasks, "tasks", "The task tree, and what each task waits on"), out);
  add(Command::task, "task", "One task's spawn chain, and its stack or await chain")
      .add_flag("--all-frames", out.all_frames, "Also the frames of weft and the C++ library");

  CLI::App& deadlocks =
      add(Command::deadlocks, "deadlocks", "Every hang, by evidence; exits 1 if one is proven");
  deadlocks.add_flag("--dot", out.dot, "Print a graph for Graphviz")->excludes("--json");
  add_duration(deadlocks, "--suspect-after", out.suspect_after,
               "List waits of this age (default 1s)", {});
  add_duration(
      add(Command::leaks, "leaks", "Tasks that nobody can wake; stops the program briefly"),
      "--max-pause", out.max_pause, "Give up rather than stop it longer (default 5s)");

  add_gc_options(add(Command::gc, "gc", "Heaps, pauses, recent collections and the census by type"),
                 out);
  add(Command::stats, "stats", "Workers, queues, the reactor, timers and channels")
      .add_flag("--prometheus", out.prometheus, "Print Prometheus's text format")
      ->excludes("--json");
  add_duration(add(Command::top, "top", "A live view, with rates"), "--interval", out.interval,
               "The time between updates (default 1s)");

  CLI::App& trace = add(Command::trace, "trace", "Record runs, wakes and pauses, for Perfetto");
  add_duration(trace, "--for", out.trace_for, "How long to record (default 2s)");
  add_count(trace, "--max-events", out.max_events, "Drop later events (default 1000000)")
      ->type_name("COUNT");
  add_recent_options(trace, out);
  add_output(trace, out);
  add_profile_options(add(Command::profile, "profile", "Sample stacks, for `go tool pprof`"), out);
  add_report_options(add(Command::report, "report", "Write one HTML page about it all"), out);
  CLI::App& dump = add(Command::dump, "dump", "Save a snapshot that --from reads");
  add_duration(dump, "--profile", out.profile_for, "Also sample the CPU for this long", {});
  add_output(dump, out);
}

}  // namespace

std::expected<Arguments, int> parse_arguments(int count, char** words) {
  Arguments out;
  CLI::App app("Ask a running weft program what it is waiting for.", "weft-inspect");
  app.set_version_flag("--version", "weft-inspect " WEFT_INSPECTOR_VERSION);
  app.get_formatter()->column_width(24);
  app.option_defaults()->disable_flag_override();  // Or --json=no would be ours to keep.
  app.footer(about_targets);
  app.require_subcommand(0, 1);
  app.failure_message([](const CLI::App* /*app*/, const CLI::Error& error) {
    return "weft-inspect: " + printable(error.what()) + "\nTry --help.\n";
  });
  add_commands(app, out);
  try {
    app.parse(count, words);
  } catch (const CLI::ParseError& error) {
    std::ostringstream help;
    if (app.exit(error, help) != 0) return std::unexpected(exit_error);
    print(help.view());
    return std::unexpected(0);
  }
  if (!app.get_subcommands().empty()) return out;
  std::cerr << app.help();
  return std::unexpected(exit_error);
}

}  // namespace weft::inspect
