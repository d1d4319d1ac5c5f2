#include <weft/core/deadlock.hpp>
#include <weft/core/detail/diagnostics.hpp>

#include <array>
#include <span>
#include <utility>

#include "looks.hpp"

namespace weft {
namespace {

std::string in_words(Hang::Evidence evidence) {
  constexpr std::array phrases{"each task needs the next",
                               "a lock's holder has ended",
                               "nothing in the process can ever run again",
                               "no live task, thread or global can wake them",
                               "they wait for each other",
                               "a task waits while it holds what others need",
                               "whoever last served them has ended",
                               "nobody is seen to serve them",
                               "whoever could serve them is still there",
                               "they wait for a signal",
                               "they wait for work, or for tasks at work"};
  static_assert(phrases.size() == std::to_underlying(Hang::Evidence::no_work) + 1);
  return phrases.at(std::to_underlying(evidence));
}

std::string describe_wait(const WaitTarget& arm) {
  constexpr std::size_t most_named = 8;
  std::string text(to_string(arm.kind));
  if (!arm.name.empty()) text += ' ' + detail::in_quotes(arm.name);
  if (!arm.blockers.empty()) text += detail::is_on_lock(arm) ? ", held by" : ", which needs";
  for (std::size_t index = 0; index < std::min(arm.blockers.size(), most_named); ++index) {
    const TaskId blocker = arm.blockers[index];
    text += (index == 0 ? " task " : ", ") + std::to_string(blocker);
    if (std::ranges::count(arm.ended_blockers, blocker) > 0) text += " (ended)";
  }
  if (arm.blockers.size() > most_named) {
    text += " and " + std::to_string(arm.blockers.size() - most_named) + " more";
  }
  for (const LastUse& use : arm.last_uses) {
    if (use.task == 0) continue;
    text.append(", last ").append(to_string(use.kind)).append(" by task ");
    text += std::to_string(use.task) + (use.has_ended ? " (ended)" : "");
  }
  return text;
}

std::string describe_waits(std::span<const TaskSnapshot> tasks) {
  std::string text;
  for (const TaskSnapshot& task : tasks) {
    const auto waited = std::chrono::duration_cast<std::chrono::milliseconds>(task.waited);
    text += "\n  " + detail::describe_task(task);
    for (const WaitTarget& arm : task.waits) {
      text += "\n    has waited " + std::to_string(waited.count()) + " ms on " + describe_wait(arm);
    }
  }
  return text;
}

std::string describe_behind(const std::vector<TaskSnapshot>& behind) {
  if (behind.empty()) return "";
  return "\n  " + std::to_string(behind.size()) + " more stuck behind it, first " +
         detail::describe_task(behind.front());
}

}  // namespace

std::string Deadlock::message() const {
  return "deadlock:" + describe_waits(cycle) + describe_behind(behind);
}

Hang::Verdict Hang::verdict() const noexcept {
  return evidence <= Evidence::unreachable   ? Verdict::proven
         : evidence <= Evidence::unserved    ? Verdict::likely
         : evidence <= Evidence::unsignalled ? Verdict::unclear
                                             : Verdict::idle;
}

std::string Hang::summary() const {
  const bool adds_to_it = cause != evidence && cause <= Evidence::ended_partner;
  return adds_to_it ? in_words(evidence) + "; " + in_words(cause) : in_words(evidence);
}

std::string Hang::message() const {
  constexpr std::size_t most_listed = 20;
  const std::size_t listed = std::min(tasks.size(), most_listed);
  std::string text = "hang (" + std::string(to_string(verdict())) + "): " + summary();
  text += describe_waits(std::span(tasks).first(listed));
  if (const std::size_t more = tasks.size() - listed + tasks_of_copies.size(); more > 0) {
    text += "\n  and " + std::to_string(more) + " more";
  }
  return text + describe_behind(behind);
}

std::string_view to_string(Hang::Verdict verdict) noexcept {
  constexpr std::array names{"proven", "likely", "unclear", "idle"};
  return std::to_underlying(verdict) < names.size() ? names[std::to_underlying(verdict)]
                                                    : "unknown";
}

}  // namespace weft
