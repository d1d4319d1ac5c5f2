#pragma once

#include <weft/core/trace.hpp>

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <unordered_map>

namespace weft::detail {

/// Writes trace-event JSON, with a track for each thread. It pairs beginnings with ends, and leaves
/// out an end that has no beginning. Names must be printable, and an empty one is ignored.
class TraceWriter {
 public:
  struct Event {
    TraceEvent::Kind kind;
    TaskId thread;
    std::uint64_t subject;
    std::uint64_t nanoseconds;
  };

  TraceWriter(std::uint32_t pid, std::string_view process,
              std::function<void(std::string_view)> output);

  void name_task(TaskId task, std::string_view name);
  void name_thread(TaskId thread, std::string_view name);
  void add(const Event& event);
  /// Ends whatever is open at that time.
  void finish(std::uint64_t nanoseconds, std::uint64_t dropped);

 private:
  struct Track {
    std::optional<Event> run;
    std::optional<Event> pause;
  };

  void write(TaskId thread, const std::string& fields);
  void write_span(const Event& begin, std::uint64_t end, const char* category,
                  const std::string& name, const char* subject);
  void write_mark(const Event& event, const char* name);
  void end_run(Track& track, std::uint64_t time);
  void end_pause(Track& track, std::uint64_t time);
  void draw_arrow(const Event& wake, const Event& run);

  std::function<void(std::string_view)> output_;
  std::string pid_;
  /// As JSON strings.
  std::unordered_map<TaskId, std::string> names_;
  std::map<TaskId, Track> tracks_;
  /// By the task that has not run since.
  std::unordered_map<TaskId, Event> wakes_;
  std::uint64_t arrows_ = 0;
};

}  // namespace weft::detail
