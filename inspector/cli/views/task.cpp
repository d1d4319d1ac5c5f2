#include <algorithm>

#include "task_text.hpp"
#include "text.hpp"
#include "views/views.hpp"

namespace weft::inspect {
namespace {

void add_state(Page& page, const v1::Task& task) {
  std::string state = fmt::format("  {}, {}", show_enum(v1::Task::Kind_Name(task.kind())),
                                  show_enum(v1::Task::State_Name(task.state())));
  if (task.state() == v1::Task::WAITING) state += " for " + show_seconds(task.waited_seconds());
  if (task.running_seconds() > 0) state += " for " + show_seconds(task.running_seconds());
  if (task.has_deadline()) state += " with a deadline";
  if (task.has_worker()) {
    state += fmt::format(", {}on worker {}", task.state() == v1::Task::RUNNING ? "" : "last ",
                         task.worker());
  }
  if (task.cancel_requested()) state += ", asked to cancel";
  page.add(state);
  const char* lead = "  waits on ";
  for (const v1::Wait& arm : task.waits()) {
    page.add(std::exchange(lead, "     or on ") + show_wait(arm));
  }
  if (const auto sent = static_cast<std::uint32_t>(task.waits_size()); task.arm_count() > sent) {
    page.add(lead + show_count(task.arm_count() - sent, "more arm"));
  }
}

void add_stack(Page& page, const v1::Task& task, bool all_frames) {
  // A task made of library code alone should still show something.
  const bool hide = !all_frames && !std::ranges::all_of(task.stack(), is_plumbing);
  page.add_gap();
  page.add("Stack, innermost first", Style::heading);
  std::uint64_t hidden = 0;
  for (int index = 0; index < task.stack_size(); ++index) {
    const v1::Frame& frame = task.stack(index);
    if (hide && is_plumbing(frame)) {
      ++hidden;
      continue;
    }
    page.add(fmt::format(
        "  #{:<2} {}", index,
        frame.function().empty() ? fmt::format("{:#x}", frame.address()) : frame.function()));
    if (frame.has_site()) page.add("        at " + show_full_site(frame.site()));
  }
  if (hidden > 0) {
    page.add(fmt::format("  (--all-frames shows {} of weft and the C++ library)",
                         show_count(hidden, "frame")),
             Style::faint);
  }
}

const char* why_no_stack(const v1::Task& task) {
  if (task.state() == v1::Task::RUNNING)
    return "it was not caught on its thread, or the dump has none";
  if (task.state() != v1::Task::WAITING) return "it is neither waiting nor running";
  if (task.kind() == v1::Task::THREAD || task.kind() == v1::Task::JOB) {
    return "it waits on a thread of its own, which a debugger can show";
  }
  return "its stack is nearly full, or it is not among those that the dump kept";
}

void add_spawn_chain(Page& page, const Tasks& chain) {
  constexpr int shown_at_each_end = 16;
  page.add_gap();
  page.add("Spawn chain", Style::heading);
  for (int index = 0; index < chain.size(); ++index) {
    if (const int skipped = chain.size() - 2 * shown_at_each_end;
        index == shown_at_each_end && skipped > 1) {
      page.add("  ... " + show_count(static_cast<std::uint64_t>(skipped), "task"), Style::faint);
      index += skipped;
    }
    const v1::Task& task = chain[index];
    const std::string site = show_full_site(task.spawn_site());
    page.add(fmt::format("  {}{}{}", index == 0 ? "" : "by ", show_task(task),
                         site.empty() ? "" : ", spawned at " + site));
  }
  if (const std::uint64_t parent = chain.rbegin()->parent(); parent != 0) {
    page.add(fmt::format("  by task {}, which has ended", parent));
  }
}

}  // namespace

void add_task_details(Page& page, const Tasks& chain, const v1::Cpu& cpu, bool all_frames) {
  const v1::Task& task = chain[0];
  page.add(show_task(task), Style::heading);
  add_state(page, task);
  add_task_times(page, task, cpu);
  if (!task.stack().empty()) add_stack(page, task, all_frames);
  if (!task.await_chain().empty()) {
    page.add_gap();
    page.add("Await chain, innermost first", Style::heading);
    for (const v1::Site& site : task.await_chain())
      page.add("  co_await at " + show_full_site(site));
  }
  if (task.stack().empty() && task.await_chain().empty()) {
    page.add_gap();
    page.add(fmt::format("No stack: {}.", why_no_stack(task)));
  }
  add_spawn_chain(page, chain);
}

}  // namespace weft::inspect
