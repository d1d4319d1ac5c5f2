#include "trace_json.hpp"

#include <map>
#include <optional>
#include <unordered_map>

#include "failure.hpp"
#include "text.hpp"

namespace weft::inspect {
namespace {

using Event = v1::Trace::Event;

std::string microseconds(std::uint64_t nanoseconds) {
  return fmt::format("{}.{:03}", nanoseconds / 1000, nanoseconds % 1000);
}

/// Pairs beginnings with ends. An end whose beginning came before the recording is left out.
class TraceWriter {
 public:
  TraceWriter(OutputFile& file, const v1::Process& process) : file_(file), pid_(process.pid()) {
    file_.write(fmt::format(
        R"({{"traceEvents":[{{"ph":"M","pid":{},"name":"process_name","args":{{"name":{}}}}})",
        pid_, literal(process.name())));
  }

  void learn_names(Source& source) {
    source.each_task_list([&](const v1::TaskList& part) {
      for (const v1::Task& task : part.tasks()) {
        if (!task.name().empty()) names_[task.id()] = literal(task.name());
      }
    });
  }

  void add_thread(const v1::Trace::Thread& thread) {
    if (thread.name().empty()) return;
    write(thread.id(), fmt::format(R"("ph":"M","name":"thread_name","args":{{"name":{}}})",
                                   literal(thread.name())));
  }

  void add(const Event& event) {
    Track& track = tracks_[event.thread()];
    const std::uint64_t time = event.nanoseconds();
    switch (event.kind()) {
      case Event::RUN_BEGIN:
        end_run(track, time);
        track.run = event;
        if (const auto wake = wakes_.extract(event.subject())) draw_arrow(wake.mapped(), event);
        return;
      case Event::RUN_END:
        return end_run(track, time);
      case Event::PAUSE_BEGIN:
        track.pause = event;
        return;
      case Event::PAUSE_END:
        return end_pause(track, time);
      case Event::WAKE:
        wakes_[event.subject()] = event;
        return write(
            event.thread(),
            fmt::format(
                R"("ph":"i","s":"t","cat":"wake","name":"wake","ts":{},"args":{{"task":{}}})",
                microseconds(time), event.subject()));
      default:
        return;
    }
  }

  void finish(const v1::Trace& summary) {
    for (auto& [thread, track] : tracks_) {
      end_pause(track, summary.nanoseconds());
      end_run(track, summary.nanoseconds());
    }
    file_.write(
        fmt::format("\n],\"displayTimeUnit\":\"ns\",\"otherData\":{{\"dropped_events\":{}}}}}\n",
                    summary.dropped_events()));
  }

 private:
  struct Track {
    std::optional<Event> run;
    std::optional<Event> pause;
  };

  void write(std::uint64_t thread, const std::string& fields) {
    file_.write(fmt::format(",\n{{\"pid\":{},\"tid\":{},{}}}", pid_, thread, fields));
  }

  void write_span(const Event& begin, std::uint64_t end, const char* category,
                  const std::string& name, const char* subject) {
    const std::uint64_t start = begin.nanoseconds();
    write(begin.thread(),
          fmt::format(R"("ph":"X","cat":"{}","name":{},"ts":{},"dur":{},"args":{{"{}":{}}})",
                      category, name, microseconds(start), microseconds(end - std::min(start, end)),
                      subject, begin.subject()));
  }

  void end_run(Track& track, std::uint64_t time) {
    if (const auto run = std::exchange(track.run, std::nullopt)) {
      const auto name = names_.find(run->subject());
      write_span(*run, time, "run", name == names_.end() ? R"("task")" : name->second, "task");
    }
  }

  void end_pause(Track& track, std::uint64_t time) {
    if (const auto pause = std::exchange(track.pause, std::nullopt)) {
      write_span(*pause, time, "gc", R"("GC pause")", "collection");
    }
  }

  void draw_arrow(const Event& wake, const Event& run) {
    ++arrows_;
    for (const Event* end : {&wake, &run}) {
      write(end->thread(),
            fmt::format(R"("ph":"{}","bp":"e","cat":"wake","name":"wake","id":{},"ts":{})",
                        end == &wake ? 's' : 'f', arrows_, microseconds(end->nanoseconds())));
    }
  }

  OutputFile& file_;
  std::uint32_t pid_;
  /// As JSON strings.
  std::unordered_map<std::uint64_t, std::string> names_;
  std::map<std::uint64_t, Track> tracks_;
  /// By the task that has not run since.
  std::unordered_map<std::uint64_t, Event> wakes_;
  std::uint64_t arrows_ = 0;
};

}  // namespace

TraceTotals write_trace(LiveSource& source, Duration length, std::uint32_t max_events,
                        OutputFile& file) {
  TraceWriter writer(file, source.process());
  // Events carry only ids, so names come from a look before and a look after.
  writer.learn_names(source);
  std::vector<v1::Trace> parts;
  source.record_trace(length, max_events,
                      [&](v1::Trace& part) { parts.push_back(std::move(part)); });
  if (parts.empty()) throw Failure("the agent sent no trace");
  try {
    writer.learn_names(source);
  } catch (const Failure&) {  // NOLINT(bugprone-empty-catch)
    // The program has ended or is busy. A few missing names are no reason to lose the recording.
  }

  TraceTotals totals{.dropped = parts[0].dropped_events()};
  for (const v1::Trace& part : parts) {
    for (const v1::Trace::Thread& thread : part.threads()) writer.add_thread(thread);
    for (const Event& event : part.events()) writer.add(event);
    totals.events += static_cast<std::uint64_t>(part.events_size());
  }
  writer.finish(parts[0]);
  return totals;
}

}  // namespace weft::inspect
