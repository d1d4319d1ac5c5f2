#include "views/waiting_tasks.hpp"

#include <algorithm>
#include <unordered_map>

#include "task_group.hpp"
#include "task_text.hpp"
#include "task_tree.hpp"
#include "text.hpp"

namespace weft::inspect {
namespace {

struct LikeTasks {
  const v1::Task* first;
  std::uint64_t count = 0;
};

/// Those that have no stack go with the first of their sort that has. `stands_alone` never fold.
std::vector<LikeTasks> fold_by_line(const Tasks& tasks, auto stands_alone) {
  std::vector<LikeTasks> folded;
  std::unordered_map<std::string, std::size_t> place_of;
  for (const v1::Task& task : tasks) {
    std::size_t place = folded.size();
    if (!stands_alone(task)) {
      const std::string sort = likeness(task);
      place = place_of.try_emplace(sort + show_full_site(waiting_site(task)), place).first->second;
      place_of.try_emplace(sort, place);
    }
    if (place == folded.size()) folded.push_back({&task});
    ++folded[place].count;
  }
  return folded;
}

std::string show_use_kind(v1::Use::Kind kind) {
  if (kind == v1::Use::SENT) return "sent on";
  if (kind == v1::Use::RECEIVED) return "received from";
  if (kind == v1::Use::ADDED) return "added to";
  return kind == v1::Use::DONE ? "counted down" : show_enum(v1::Use::Kind_Name(kind));
}

}  // namespace

Cast::Cast(std::initializer_list<const Tasks*> lists) {
  for (const Tasks* tasks : lists) {
    for (const v1::Task& task : *tasks) {
      known_.emplace(task.id(), &task);
      for (const v1::Wait& arm : task.waits()) {
        if (!is_lock(arm)) continue;
        // The waiter's kind of lock says nothing of how the holder has it.
        std::string lock = show_object(arm);
        if (arm.kind() != v1::Wait::MUTEX) lock.replace(0, lock.find("lock"), "rw");
        for (const std::uint64_t holder : arm.blockers()) holds_[holder].insert(lock);
      }
    }
  }
}

std::string Cast::show_id(std::uint64_t id, bool has_ended) const {
  const auto found = known_.find(id);
  if (found != known_.end()) return show_task(*found->second);
  return fmt::format("task {}{}", id, has_ended ? ", which has ended" : "");
}

std::string Cast::show_link(const v1::Wait& arm) const {
  constexpr std::size_t most_named = 4;
  std::string names;
  std::size_t named = 0;
  for (const std::uint64_t blocker : arm.blockers()) {
    const bool has_ended = std::ranges::count(arm.ended_blockers(), blocker) > 0;
    if (named == most_named || !(has_ended || known_.contains(blocker))) continue;
    names += (named++ == 0 ? "" : ", ") + show_id(blocker, has_ended);
  }
  if (named == 0) return show_wait(arm);
  if (arm.blocker_count() > named)
    names += " and " + show_count(arm.blocker_count() - named, "other");
  if (arm.kind() == v1::Wait::JOIN) return "the end of " + names;
  return show_object(arm) + (is_lock(arm) ? ", held by " : ", which needs ") + names;
}

void Cast::add_paragraph(Page& page, const v1::Task& task, std::uint64_t alike) const {
  const std::string spawned = show_site(task.spawn_site());
  page.add("  " + show_task(task) + (alike == 0 ? "" : " and " + show_count(alike) + " like it") +
               (spawned.empty() ? "" : ", spawned at " + spawned),
           Style::heading);
  if (const auto held = holds_.find(task.id()); held != holds_.end()) {
    for (const std::string& lock : held->second) page.add("    holds " + lock);
  }
  std::string lead = fmt::format("    has waited {} for ", show_seconds(task.waited_seconds()));
  for (const v1::Wait& arm : task.waits()) {
    page.add(std::exchange(lead, "    or for ") + show_link(arm));
    for (const v1::Use& use : arm.last_uses()) {
      const std::string kind = show_use_kind(use.kind());
      if (use.task() != 0) {
        page.add("      last " + kind + " by " + show_id(use.task(), use.has_ended()));
      } else if (&use == &arm.last_uses(0)) {
        page.add("      never " + kind);
      }
    }
  }
  const std::string site = show_full_site(waiting_site(task));
  if (!site.empty()) page.add("    at " + site);
}

void Cast::add_paragraphs(Page& page, const Tasks& tasks, bool fold) const {
  constexpr std::size_t most_paragraphs = 50;
  std::size_t paragraphs = 0;
  std::uint64_t left_out = 0;
  const auto stands_alone = [&](const v1::Task& task) {
    return !fold || holds_.contains(task.id());
  };
  for (const auto& [first, count] : fold_by_line(tasks, stands_alone)) {
    ++paragraphs <= most_paragraphs ? add_paragraph(page, *first, count - 1)
                                    : void(left_out += count);
  }
  if (left_out > 0) page.add(fmt::format("  and {} more; --json has all", show_count(left_out)));
}

void Cast::add_behind(Page& page, const Tasks& behind, std::uint64_t more) {
  constexpr std::size_t most_rows = 20;
  if (behind.empty()) return;
  page.add_gap();
  page.add(
      "  Stuck behind it: " + show_count(static_cast<std::uint64_t>(behind.size()) + more, "task"),
      Style::warning);
  add_task_list(page, behind, most_rows);
  std::size_t rows = 0;
  for (const auto& [first, count] : fold_by_line(behind, [](const v1::Task&) { return false; })) {
    const std::string site = show_full_site(waiting_site(*first));
    if (site.empty() || ++rows > most_rows) continue;
    page.add(
        "  " + show_task(*first) +
            (count > 1 ? " and " + show_count(count - 1) + " like it wait at " : " waits at ") +
            site,
        Style::faint);
  }
}

}  // namespace weft::inspect
