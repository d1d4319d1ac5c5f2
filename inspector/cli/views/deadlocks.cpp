// The screens of `deadlocks` and `leaks`.

#include <algorithm>
#include <span>

#include "table.hpp"
#include "task_text.hpp"
#include "task_tree.hpp"
#include "text.hpp"
#include "views/views.hpp"
#include "views/waiting_tasks.hpp"

namespace weft::inspect {
namespace {

constexpr std::size_t most_list_rows = 20;

using HangList = std::vector<const v1::Hang*>;

/// Without cycles, which `proven` has too.
HangList hangs_judged(const v1::DeadlockReport& report, v1::Hang::Verdict verdict) {
  HangList hangs;
  for (const v1::Hang& hang : report.hangs()) {
    if (hang.verdict() == verdict && hang.evidence() != v1::Hang::CYCLE && !hang.tasks().empty()) {
      hangs.push_back(&hang);
    }
  }
  return hangs;
}

std::uint64_t size_of(const v1::Hang& hang) {
  return static_cast<std::uint64_t>(hang.tasks_size()) +
         static_cast<std::uint64_t>(hang.more_tasks_size());
}

std::uint64_t size_of(const HangList& hangs) {
  std::uint64_t tasks = 0;
  for (const v1::Hang* hang : hangs) tasks += size_of(*hang);
  return tasks;
}

void add_deadlock(Page& page, const v1::Deadlock& deadlock, const v1::DeadlockReport& report) {
  page.add_gap();
  page.add(fmt::format("Deadlock {} (proven): a cycle of {}", deadlock.number(),
                       show_count(deadlock.cycle().size(), "task")),
           Style::alarm);
  // The cycles come first among the hangs, which also have stacks for those behind.
  const int place = static_cast<int>(deadlock.number() - 1);
  const bool has_hang = place >= 0 && place < report.hangs_size();
  const v1::Hang& hang = has_hang ? report.hangs(place) : v1::Hang::default_instance();
  Cast({&deadlock.cycle(), &deadlock.behind(), &hang.others()})
      .add_paragraphs(page, deadlock.cycle(), false);
  Cast::add_behind(page, has_hang ? hang.behind() : deadlock.behind(), hang.more_behind().size());
}

void add_hang(Page& page, const v1::Hang& hang, std::string_view noun, Style style) {
  page.add_gap();
  page.add(fmt::format("{} {} ({}): {}", noun, hang.number(),
                       show_enum(v1::Hang::Verdict_Name(hang.verdict())), safe(hang.summary())),
           style);
  const Cast cast({&hang.tasks(), &hang.behind(), &hang.others()});
  cast.add_paragraphs(page, hang.tasks(), hang.tasks_size() > 4);
  if (hang.copies() > 1) {
    page.add(fmt::format("  {} look like this one, with {} in all",
                         show_count(hang.copies(), "group"), show_count(size_of(hang), "task")));
  } else if (!hang.more_tasks().empty()) {
    page.add(
        fmt::format("  and {} more; --json has their ids", show_count(hang.more_tasks().size())));
  }
  Cast::add_behind(page, hang.behind(), hang.more_behind().size());
  if (hang.others().empty()) return;
  page.add_gap();
  page.add("  Also involved:");
  add_task_list(page, hang.others(), most_list_rows);
}

void add_hangs(Page& page, const HangList& hangs, std::string_view noun, Style style) {
  const std::size_t shown = std::min(hangs.size(), most_list_rows);
  for (const v1::Hang* hang : std::span(hangs).first(shown)) add_hang(page, *hang, noun, style);
  if (shown == hangs.size()) return;
  page.add_gap();
  page.add("and " + show_count(hangs.size() - shown, "more group") + "; --json has all");
}

/// A row for each group.
void add_idle(Page& page, const HangList& hangs) {
  if (hangs.empty()) return;
  page.add_gap();
  page.add("Idle: " + show_count(size_of(hangs), "task") +
           ", waiting for work or for tasks at work");
  using enum Table::Fit;
  Table table({{"ID"},
               {"TASK", shrink},
               {"FOR"},
               {"WAITING ON", shrink},
               {"LAST SERVED BY", optional},
               {"BEHIND"},
               {"AT", left}});
  const std::size_t shown = std::min(hangs.size(), most_list_rows);
  for (const v1::Hang* hang : std::span(hangs).first(shown)) {
    const v1::Task& task = hang->tasks(0);
    std::string waits;
    std::string server;
    for (const v1::Wait& arm : task.waits()) {
      waits += (waits.empty() ? "" : " | ") + show_wait(arm);
      if (!server.empty() || arm.last_uses().empty() || arm.last_uses(0).task() == 0) continue;
      server = fmt::format("#{}{}", arm.last_uses(0).task(),
                           arm.last_uses(0).has_ended() ? " (ended)" : "");
    }
    const std::uint64_t more = size_of(*hang) - 1;
    const int behind = hang->behind_size() + hang->more_behind_size();
    const v1::Site site = waiting_site(task);
    table.add({std::to_string(task.id()),
               (task.name().empty() ? "(unnamed)" : task.name()) +
                   (more > 0 ? " and " + show_count(more) + " more" : ""),
               show_seconds(hang->waited_seconds()), waits, server,
               behind > 0 ? std::to_string(behind) : "",
               show_site(site.file().empty() ? task.spawn_site() : site)});
  }
  table.append_to(page, 2);
  if (shown < hangs.size()) {
    page.add("  and " + show_count(hangs.size() - shown, "more line") + "; --json has all");
  }
}

void add_headline(Page& page, const v1::DeadlockReport& report) {
  const std::string alarm = show_alarm(report);
  if (!alarm.empty()) {
    const bool is_proven = has_proof(report);
    return page.add(alarm + (is_proven ? "." : "; nothing is proven."),
                    is_proven ? Style::alarm : Style::warning);
  }
  if (!report.hangs().empty()) {
    const std::uint64_t unclear = size_of(hangs_judged(report, v1::Hang::UNCLEAR));
    return page.add(unclear == 0 ? "No deadlock is proven, and the long waits look idle."
                                 : "No deadlock is proven, but " +
                                       show_count(unclear, "long wait") + " may be a hang.");
  }
  page.add(report.suspected().empty() ? "No deadlock. No cycle of waits, and no long wait to show."
                                      : "No deadlock is proven.");
}

}  // namespace

bool has_proof(const v1::DeadlockReport& report) {
  return !report.proven().empty() || !hangs_judged(report, v1::Hang::PROVEN).empty();
}

std::string show_alarm(const v1::DeadlockReport& report) {
  std::string text;
  const auto add = [&](std::uint64_t count, std::string_view noun) {
    if (count > 0) text += (text.empty() ? "" : ", ") + show_count(count, noun);
  };
  const HangList proven = hangs_judged(report, v1::Hang::PROVEN);
  if (!proven.empty() && proven.back()->evidence() == v1::Hang::STANDSTILL) {
    return "Nothing in this process can ever run again";
  }
  add(report.proven().size(), "deadlock");
  add(proven.size(), "proven hang");
  add(hangs_judged(report, v1::Hang::LIKELY).size(), "likely hang");
  return text;
}

void add_deadlocks(Page& page, const v1::DeadlockReport& report) {
  add_headline(page, report);
  for (const v1::Deadlock& deadlock : report.proven()) add_deadlock(page, deadlock, report);
  add_hangs(page, hangs_judged(report, v1::Hang::PROVEN), "Hang", Style::alarm);
  add_hangs(page, hangs_judged(report, v1::Hang::LIKELY), "Hang", Style::warning);
  add_hangs(page, hangs_judged(report, v1::Hang::UNCLEAR), "Long wait", Style::heading);
  add_idle(page, hangs_judged(report, v1::Hang::IDLE));
  // Only an older agent or dump has suspects that are in no hang.
  if (!report.hangs().empty() || report.suspected().empty()) return;
  page.add_gap();
  page.add(fmt::format("Suspected: {} on channels, or for a lock whose holder has ended",
                       show_count(report.suspected().size(), "long wait")),
           Style::warning);
  add_task_list(page, report.suspected(), most_list_rows);
}

void add_leaks(Page& page, const v1::LeakReport& report) {
  if (report.examined_tasks() == 0) {
    return page.add(
        "No leak found: no task is in a wait that could leak. The program was not stopped.");
  }
  const std::string examined = show_count(report.examined_tasks(), "waiting task");
  if (report.leaks().empty()) {
    page.add("No leak found among " + examined + ".");
  } else {
    page.add(
        fmt::format("{} of {} can never be woken.", show_count(report.leaked_tasks()), examined),
        Style::alarm);
  }
  HangList leaks;
  for (const v1::Hang& leak : report.leaks()) leaks.push_back(&leak);
  add_hangs(page, leaks, "Leak", Style::alarm);
  page.add_gap();
  page.add(fmt::format("The program was stopped for {}, to scan {}.",
                       show_seconds(report.pause_seconds()), show_bytes(report.scanned_bytes())));
  if (report.allocator().empty()) {
    page.add(
        "Its allocator is not one that the scan can read, so all of the heap counted as reachable.",
        Style::warning);
  }
  page.add("A pointer that only the kernel holds, or a disguised or unaligned one, is not seen;",
           Style::faint);
  page.add("a task that needs one is listed wrongly. A stale pointer can hide a leak.",
           Style::faint);
}

}  // namespace weft::inspect
