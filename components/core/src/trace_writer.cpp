#include <weft/core/detail/trace_writer.hpp>

#include <algorithm>
#include <utility>

namespace weft::detail {
namespace {

std::string as_microseconds(std::uint64_t nanoseconds) {
  return std::to_string(nanoseconds / 1000) + '.' +
         std::to_string(1000 + nanoseconds % 1000).substr(1);
}

std::string as_json_string(std::string_view printable_text) {
  std::string out = "\"";
  for (const char byte : printable_text) {
    if (byte == '"' || byte == '\\') out += '\\';
    out += byte;
  }
  return out + '"';
}

}  // namespace

TraceWriter::TraceWriter(std::uint32_t pid, std::string_view process,
                         std::function<void(std::string_view)> output)
    : output_(std::move(output)), pid_(std::to_string(pid)) {
  output_(R"({"traceEvents":[{"ph":"M","pid":)" + pid_ +
          R"(,"name":"process_name","args":{"name":)" +
          as_json_string(process.empty() ? "process " + pid_ : process) + "}}");
}

void TraceWriter::name_task(TaskId task, std::string_view name) {
  if (!name.empty()) names_[task] = as_json_string(name);
}

void TraceWriter::name_thread(TaskId thread, std::string_view name) {
  if (name.empty()) return;
  write(thread, R"("ph":"M","name":"thread_name","args":{"name":)" + as_json_string(name) + '}');
}

void TraceWriter::add(const Event& event) {
  Track& track = tracks_[event.thread];
  switch (event.kind) {
    case TraceEvent::Kind::run_begin:
      end_run(track, event.nanoseconds);
      track.run = event;
      if (const auto wake = wakes_.extract(event.subject)) draw_arrow(wake.mapped(), event);
      return;
    case TraceEvent::Kind::run_end:
      return end_run(track, event.nanoseconds);
    case TraceEvent::Kind::pause_begin:
      track.pause = event;
      return;
    case TraceEvent::Kind::pause_end:
      return end_pause(track, event.nanoseconds);
    case TraceEvent::Kind::wake:
      wakes_[event.subject] = event;
      return write_mark(event, "wake");
  }
}

void TraceWriter::finish(std::uint64_t nanoseconds, std::uint64_t dropped) {
  for (auto& [thread, track] : tracks_) {
    end_pause(track, nanoseconds);
    end_run(track, nanoseconds);
  }
  output_("\n],\"displayTimeUnit\":\"ns\",\"otherData\":{\"dropped_events\":" +
          std::to_string(dropped) + "}}\n");
}

void TraceWriter::write(TaskId thread, const std::string& fields) {
  output_(",\n{\"pid\":" + pid_ + ",\"tid\":" + std::to_string(thread) + ',' + fields + '}');
}

void TraceWriter::write_span(const Event& begin, std::uint64_t end, const char* category,
                             const std::string& name, const char* subject) {
  const std::uint64_t start = begin.nanoseconds;
  write(begin.thread, std::string(R"("ph":"X","cat":")") + category + R"(","name":)" + name +
                          R"(,"ts":)" + as_microseconds(start) + R"(,"dur":)" +
                          as_microseconds(end - std::min(start, end)) + R"(,"args":{")" + subject +
                          "\":" + std::to_string(begin.subject) + '}');
}

void TraceWriter::write_mark(const Event& event, const char* name) {
  write(event.thread, std::string(R"("ph":"i","s":"t","cat":"wake","name":")") + name +
                          R"(","ts":)" + as_microseconds(event.nanoseconds) +
                          R"(,"args":{"task":)" + std::to_string(event.subject) + '}');
}

void TraceWriter::end_run(Track& track, std::uint64_t time) {
  if (const auto run = std::exchange(track.run, std::nullopt)) {
    const auto name = names_.find(run->subject);
    write_span(*run, time, "run", name == names_.end() ? R"("task")" : name->second, "task");
  }
}

void TraceWriter::end_pause(Track& track, std::uint64_t time) {
  if (const auto pause = std::exchange(track.pause, std::nullopt)) {
    write_span(*pause, time, "gc", R"("GC pause")", "collection");
  }
}

// Perfetto binds each end to the span around it. Chrome's DevTools wants an event of the arrow's
// own category at the very same time, so each end has a mark.
void TraceWriter::draw_arrow(const Event& wake, const Event& run) {
  ++arrows_;
  write_mark(run, "woken");
  for (const Event* end : {&wake, &run}) {
    write(end->thread, std::string(R"("ph":")") + (end == &wake ? 's' : 'f') +
                           R"(","bp":"e","cat":"wake","name":"wake","id":)" +
                           std::to_string(arrows_) + R"(,"ts":)" +
                           as_microseconds(end->nanoseconds));
  }
}

}  // namespace weft::detail
