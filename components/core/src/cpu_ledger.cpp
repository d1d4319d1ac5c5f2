#include "cpu_ledger.hpp"

#include <algorithm>
#include <cctype>
#include <functional>

namespace weft::detail {

// A word of hex digits counts as a number if it has a decimal one, so that UUIDs fold too. The
// text may be printable already, and then its escapes are kept.
std::string without_numbers(std::string_view text) {
  constexpr std::string_view decimal = "0123456789";
  constexpr std::string_view hex = "0123456789abcdefABCDEF";
  constexpr std::size_t escape_length = 4;
  const auto is_in_word = [](char byte) { return std::isalnum(static_cast<unsigned char>(byte)); };
  std::string out;
  while (!text.empty()) {
    const auto word_end = std::ranges::find_if_not(text, is_in_word);
    const std::size_t length = text.starts_with("\\x") ? escape_length : word_end - text.begin();
    const std::string_view word = text.substr(0, std::max<std::size_t>(length, 1));
    text.remove_prefix(word.size());
    if (word.starts_with('\\') || word.find_first_of(decimal) == word.npos) {
      out += word;
      continue;
    }
    const bool all_hex = word.find_first_not_of(hex) == word.npos;
    for (const char byte : word) {
      if (!all_hex && !decimal.contains(byte)) {
        out += byte;
      } else if (!out.ends_with('*')) {
        out += '*';
      }
    }
  }
  return out;
}

void CpuLedger::Meter::add(Duration time, TimePoint now) noexcept {
  const auto second = std::chrono::floor<std::chrono::seconds>(now.time_since_epoch());
  if (second != second_) {
    in_second_before_ = (second - second_).count() == 1 ? in_second_ : Duration::zero();
    in_second_ = {};
    second_ = second;
  }
  first_use_ = std::min(first_use_, now - time);
  in_second_ += time;
  total_ += time;
}

double CpuLedger::Meter::share(TimePoint now) const noexcept {
  // Over less, one sample would make a young task look busy.
  constexpr Duration shortest_window = std::chrono::milliseconds(250);
  Meter moved_on = *this;
  moved_on.add({}, now);
  const TimePoint from =
      std::max(moved_on.first_use_, TimePoint(moved_on.second_ - std::chrono::seconds(1)));
  return std::chrono::duration<double>(moved_on.in_second_ + moved_on.in_second_before_) /
         std::max(now - from, shortest_window);
}

CpuLedger::Meter& CpuLedger::group_of(const TaskSnapshot& task) {
  constexpr std::size_t most_with_names = 1000;
  constexpr std::size_t most_with_sites = 2000;
  constexpr std::size_t longest_text = 1025;  // so that whoever cuts at 1,024 says so
  GroupKey key(without_numbers(std::string_view(task.name).substr(0, longest_text)),
               task.spawn_site.file.substr(0, longest_text), task.spawn_site.line);
  if (groups_.size() >= most_with_names && !groups_.contains(key))
    std::get<0>(key) = "(other names)";
  if (groups_.size() >= most_with_sites && !groups_.contains(key)) key = {"(other names)", "", 0};
  return groups_[key];
}

void CpuLedger::open_account(const TaskSnapshot& task, const Waiter& record) {
  constexpr std::size_t slack = 256;
  if (accounts_.contains(task.id)) return;
  if (accounts_.size() >= 2 * accounts_after_pruning_ + slack) {
    std::erase_if(accounts_, [](const auto& entry) { return entry.second.has_gone(entry.first); });
    accounts_after_pruning_ = accounts_.size();
  }
  accounts_.try_emplace(task.id,
                        Account{~reinterpret_cast<std::uintptr_t>(&record), &group_of(task)});
}

void CpuLedger::charge(TaskId task, Duration time, TimePoint now) {
  const auto account = accounts_.find(task);
  if (account == accounts_.end()) {
    outside_tasks_ += time;
    return;
  }
  account->second.own.add(time, now);
  account->second.group->add(time, now);
}

void CpuLedger::fill_in(TaskSnapshot& task, TimePoint now) const {
  const auto account = accounts_.find(task.id);
  if (account == accounts_.end()) return;
  task.cpu_time = account->second.own.total();
  task.cpu_share = std::min(account->second.own.share(now), 1.0);
}

CpuSnapshot CpuLedger::snapshot(TimePoint now) const {
  constexpr std::size_t most_busiest = 10;
  std::unordered_map<const Meter*, Duration> of_living;
  std::vector<std::pair<double, TaskId>> busy;
  for (const auto& [id, account] : accounts_) {
    if (account.has_gone(id)) continue;
    of_living[account.group] += account.own.total();
    if (const double share = account.own.share(now); share > 0) busy.emplace_back(share, id);
  }

  CpuSnapshot seen{.sampled_for = now - opened_, .outside_tasks = outside_tasks_};
  std::ranges::sort(busy, std::greater());
  busy.resize(std::min(busy.size(), most_busiest));
  for (const auto& [share, id] : busy) seen.busiest.push_back(id);
  for (const auto& [key, meter] : groups_) {
    const auto& [name, file, line] = key;
    seen.groups.push_back(
        {name, {file, line}, meter.total(), meter.total() - of_living[&meter], meter.share(now)});
  }
  std::ranges::sort(seen.groups, std::greater(), &CpuGroup::cpu_time);
  return seen;
}

}  // namespace weft::detail
