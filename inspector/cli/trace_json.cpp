#include "trace_json.hpp"

#include <weft/core/detail/trace_writer.hpp>

#include "failure.hpp"
#include "text.hpp"

namespace weft::inspect {
namespace {

void learn_names(Source& source, detail::TraceWriter& writer) {
  source.each_task_list([&](const v1::TaskList& part) {
    for (const v1::Task& task : part.tasks()) writer.name_task(task.id(), safe(task.name()));
  });
}

void add_event(detail::TraceWriter& writer, const v1::Trace::Event& event) {
  using Event = v1::Trace::Event;
  if (event.kind() < Event::RUN_BEGIN || event.kind() > Event::PAUSE_END) return;
  writer.add({static_cast<TraceEvent::Kind>(event.kind() - Event::RUN_BEGIN), event.thread(),
              event.subject(), event.nanoseconds()});
}

}  // namespace

TraceTotals write_trace(LiveSource& source, const Arguments& arguments, OutputFile& file) {
  const v1::Process process = source.process();
  detail::TraceWriter writer(process.pid(), safe(process.name()),
                             [&](std::string_view text) { file.write(text); });
  std::vector<v1::Trace> parts;
  const auto keep = [&](v1::Trace& part) { parts.push_back(std::move(part)); };
  if (arguments.recent) {
    source.recent_trace(arguments.recent_for, keep);
  } else {
    // Events carry only ids, so names come from a look before and a look after.
    learn_names(source, writer);
    source.record_trace(arguments.trace_for, arguments.max_events, keep);
  }
  if (parts.empty()) throw Failure("the agent sent no trace");
  try {
    learn_names(source, writer);
  } catch (const Failure&) {  // NOLINT(bugprone-empty-catch)
    // The program has ended or is busy. A few missing names are no reason to lose the recording.
  }

  TraceTotals totals{.dropped = parts[0].dropped_events()};
  for (const v1::Trace& part : parts) {
    for (const v1::Trace::Thread& thread : part.threads()) {
      writer.name_thread(thread.id(), safe(thread.name()));
    }
    for (const v1::Trace::Event& event : part.events()) add_event(writer, event);
    totals.events += static_cast<std::uint64_t>(part.events_size());
  }
  writer.finish(parts[0].nanoseconds(), totals.dropped);
  return totals;
}

}  // namespace weft::inspect
