#include "monitor/stall_report.hpp"

#include <weft/core/detail/diagnostics.hpp>
#include <weft/core/detail/running_stack.hpp>

#include "monitor/frame_text.hpp"

namespace weft::detail {

void report_stall(const SharedWorker& worker, pthread_t thread, std::uint64_t run,
                  Duration stalled_for) {
  StallReport stall{.worker = worker.index, .stalled_for = stalled_for};
  const TaskRecord* task = worker.running;
  if (!task || !task->identify(stall.task)) return;
  const std::vector<std::uintptr_t> stack = stack_of_thread(thread);
  if (worker.counters.runs.value() == run) stall.backtrace = describe_frames(stack);
  try {
    if (const auto& on_stall = worker.owner.settings().on_stall) return on_stall(stall);
  } catch (...) {
    report("Config::on_stall threw: " + describe_exception(std::current_exception()));
  }
  report(stall.message());
}

}  // namespace weft::detail

std::string weft::StallReport::message() const {
  const auto milliseconds = std::chrono::round<std::chrono::milliseconds>(stalled_for).count();
  std::string text = detail::describe_task(task) + " has kept worker " + std::to_string(worker) +
                     " for " + std::to_string(milliseconds) +
                     " ms; yield now and then, or use spawn_blocking or a ThreadPool";
  for (const std::string& frame : backtrace) text += "\n  at " + printable(frame);
  return text;
}
