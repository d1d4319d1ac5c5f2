#include <weft/core/introspection.hpp>

#include <algorithm>
#include <array>
#include <map>
#include <mutex>

#include "cpu_ledger.hpp"
#include "thread_record.hpp"

namespace weft {
namespace {

// The mutex is held during every call to a source, which also keeps two readers from competing to
// freeze one waiter.
struct Sources {
  std::mutex mutex;
  std::map<std::uint64_t, IntrospectionSource*> by_serial{{0, &detail::ThreadRecord::listing()}};
  std::uint64_t last_serial = 0;
};

Sources& sources() {
  // Never destroyed: static objects and other threads may use it while the process exits.
  static auto* const all = new Sources;
  return *all;
}

template <class Item, class... Options>
std::vector<Item> gather(auto add, const Options&... options) {
  std::vector<Item> items;
  const std::lock_guard held(sources().mutex);
  for (const auto& [serial, source] : sources().by_serial) (source->*add)(options..., items);
  return items;
}

template <class Enum, std::size_t Count>
std::string_view name_of(Enum value, const std::array<const char*, Count>& names) noexcept {
  const auto index = static_cast<std::size_t>(value);
  return index < Count ? names[index] : "unknown";
}

}  // namespace

Publication::Publication(IntrospectionSource& source) {
  const std::lock_guard held(sources().mutex);
  serial_ = ++sources().last_serial;
  sources().by_serial.emplace(serial_, &source);
}

Publication::~Publication() {
  const std::lock_guard held(sources().mutex);
  sources().by_serial.erase(serial_);
}

bool TaskQuery::matches(TaskId id) const noexcept {
  return id != 0 && (ids.empty() || std::ranges::binary_search(ids, id));
}

TaskCursor::TaskCursor(TaskQuery query) : query_(std::move(query)) {
  std::ranges::sort(query_.ids);
}

bool TaskCursor::next(std::vector<TaskSnapshot>& out, std::size_t limit) {
  const std::lock_guard held(sources().mutex);
  const auto found = sources().by_serial.lower_bound(source_);
  if (found == sources().by_serial.end()) return false;
  if (std::exchange(source_, found->first) != found->first) position_ = 0;
  const std::size_t earlier = out.size();
  if (!found->second->add_tasks(query_, position_, std::max<std::size_t>(limit, 1), out)) {
    ++source_;
    position_ = 0;
  }
  detail::add_cpu_figures(std::span(out).subspan(earlier));
  return true;
}

std::vector<TaskSnapshot> snapshot_tasks(TaskQuery query) {
  constexpr std::size_t chunk = 1024;
  std::vector<TaskSnapshot> tasks;
  TaskCursor cursor(std::move(query));
  while (cursor.next(tasks, chunk)) {
  }
  return tasks;
}

std::vector<SchedulerSnapshot> snapshot_schedulers() {
  return gather<SchedulerSnapshot>(&IntrospectionSource::add_schedulers);
}

std::vector<HeapSnapshot> snapshot_heaps(bool with_census) {
  return gather<HeapSnapshot>(&IntrospectionSource::add_heaps, with_census);
}

std::vector<Metric> snapshot_metrics() { return gather<Metric>(&IntrospectionSource::add_metrics); }

std::vector<HeapPaths> find_root_paths(const RootPathQuery& query) {
  return gather<HeapPaths>(&IntrospectionSource::add_root_paths, query);
}

std::string_view to_string(WaitKind kind) noexcept {
  return name_of(kind, std::array{"other", "join", "scope", "mutex", "read lock", "write lock",
                                  "semaphore", "condition", "wait group", "event", "barrier",
                                  "once", "send", "receive", "timer", "io", "future", "park"});
}

std::string_view to_string(LastUse::Kind kind) noexcept {
  return name_of(kind, std::array{"none", "sent", "received", "set", "notified", "acquired",
                                  "released", "added", "done"});
}

std::string_view to_string(TaskKind kind) noexcept {
  return name_of(kind, std::array{"fiber", "coroutine", "job", "thread"});
}

std::string_view to_string(TaskState state) noexcept {
  return name_of(state, std::array{"runnable", "running", "waiting", "finished"});
}

}  // namespace weft
