#include "save_file.hpp"

#include "dump_file.hpp"
#include "failure.hpp"
#include "output.hpp"
#include "pprof.hpp"
#include "report/report.hpp"
#include "text.hpp"
#include "trace_json.hpp"

namespace weft::inspect {
namespace {

/// What was written: as fields of a JSON object, and in words.
struct Written {
  std::string json;
  std::string text;
};

Written tasks_written(std::uint64_t tasks) {
  return {fmt::format(R"("tasks":"{}")", tasks), show_count(tasks, "task")};
}

Written save_dump(Source& source, const Arguments& arguments, OutputFile& file) {
  if (file.is_terminal()) throw Failure("a dump is binary; send it to a file or a pipe");
  return tasks_written(write_dump(source, arguments.profile_for.value_or(Duration()), file));
}

Written save_trace(LiveSource& source, const Arguments& arguments, OutputFile& file) {
  const auto [events, dropped] = write_trace(source, arguments, file);
  const char* advice = arguments.recent ? "; WEFT_FLIGHT_RECORDER_MEMORY makes more room"
                                        : " at the end; --max-events makes more room";
  return {fmt::format(R"("events":"{}","dropped_events":"{}")", events, dropped),
          fmt::format("{}, {} dropped{}", show_count(events, "event"), show_count(dropped),
                      dropped > 0 ? advice : "")};
}

std::string show_amount(const v1::Profile& profile, std::uint64_t amount) {
  if (profile.kind() == v1::Profile::ALLOC) return show_bytes(amount) + " allocated";
  const std::string time = show_seconds(static_cast<double>(amount) / 1e9);
  if (profile.kind() != v1::Profile::CPU) return time + " of waiting";
  return fmt::format("{} of CPU time, of {} that the process used", time,
                     show_seconds(profile.process_cpu_seconds()));
}

Written save_profile(Source& source, const Arguments& arguments, OutputFile& file) {
  if (file.is_terminal()) throw Failure("a profile is binary; send it to a file or a pipe");
  std::string name = arguments.profile_kind;
  for (char& letter : name) letter = static_cast<char>(std::toupper(letter));
  v1::Profile::Kind kind = v1::Profile::CPU;
  v1::Profile::Kind_Parse(name, &kind);
  const v1::Process process = source.process();
  const auto profile =
      source.profile(kind, arguments.profile_for.value_or(std::chrono::seconds(5)));
  if (!profile) {
    throw Failure("the dump has no such profile; `dump --profile 5s` saves one of CPU time");
  }
  file.write(to_pprof(*profile, process));
  std::uint64_t amount = 0;
  for (const v1::Profile::Sample& sample : profile->samples()) amount += sample.amount();
  return {fmt::format(R"("kind":"{}","amount":"{}")", name, amount),
          fmt::format("{} in {}", show_amount(*profile, amount), show_seconds(profile->seconds()))};
}

}  // namespace

void save_file(const Arguments& arguments) {
  const std::string& path = arguments.output_file;
  const std::unique_ptr<Source> source = open_source(arguments.target);
  OutputFile file(path);
  const Command command = arguments.command;
  const auto [json, text] = command == Command::dump      ? save_dump(*source, arguments, file)
                            : command == Command::profile ? save_profile(*source, arguments, file)
                            : command == Command::report
                                ? tasks_written(write_report(*source, arguments, file))
                                : save_trace(dynamic_cast<LiveSource&>(*source), arguments, file);
  file.commit();
  if (file.is_standard_output()) return;
  print(arguments.json ? fmt::format("{{\"file\":{},{}}}\n", literal(path), json)
                       : fmt::format("Wrote {}: {}\n", safe(path), text));
}

}  // namespace weft::inspect
