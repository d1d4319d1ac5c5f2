// Looks at every task from time to time, and charges those that wait with the time to the next
// look. So waiting costs nothing more than usual, and a wait that never ends is counted like any
// other.

#include <weft/core/detail/system_thread.hpp>
#include <weft/core/detail/thread_state.hpp>

#include "profiler/sample_table.hpp"

namespace weft::inspector::detail {
namespace {

constexpr Duration shortest_look_gap = std::chrono::milliseconds(10);

class WaitCensus {
 public:
  WaitCensus(bool locks_only, const grpc::ServerContext& context, SampleTable& table)
      : locks_only_(locks_only), context_(context), table_(table) {}

  /// A stack costs ten times what a task does, so it is read once for each wait.
  void look() {
    Waits before = std::exchange(waits_, {});
    TaskQuery changed{.stacks = true};
    each_task({}, [&](const TaskSnapshot& task) {
      if (task.state == TaskState::waiting) {
        auto known = before.extract(task.id);
        if (known && known.mapped().sequence == task.wait_sequence) {
          waits_.insert(std::move(known));
          return;
        }
        if (!counted_arm(task) && task.waited > 2 * shortest_look_gap) return;
      }
      // Whatever it is doing now: picking only those that wait would favour long waits.
      if (task.state != TaskState::finished) changed.ids.push_back(task.id);
    });
    if (changed.ids.empty()) return;
    each_task(std::move(changed), [&](const TaskSnapshot& task) {
      if (const WaitTarget* arm = counted_arm(task)) add(task, *arm);
    });
  }

  void charge(Duration time) {
    for (const auto& [task, wait] : waits_) {
      ++wait.totals->count;
      wait.totals->amount += to_nanoseconds(time);
    }
  }

 private:
  struct Wait {
    std::uint32_t sequence;
    SampleTable::Totals* totals;
  };
  using Waits = std::unordered_map<TaskId, Wait>;

  const WaitTarget* counted_arm(const TaskSnapshot& task) const {
    for (const WaitTarget& arm : task.waits) {
      const bool is_lock = arm.kind == WaitKind::mutex || arm.kind == WaitKind::read_lock ||
                           arm.kind == WaitKind::write_lock;
      if (is_lock || !locks_only_) return &arm;
    }
    return nullptr;
  }

  void each_task(TaskQuery query, auto visit) const {
    constexpr std::size_t chunk_size = 256;
    TaskCursor cursor(std::move(query));
    for (std::vector<TaskSnapshot> chunk; cursor.next(chunk, chunk_size); chunk.clear()) {
      if (context_.IsCancelled()) throw Refusal{grpc::CANCELLED, "the client has gone"};
      for (const TaskSnapshot& task : chunk) visit(task);
    }
  }

  void add(const TaskSnapshot& task, const WaitTarget& arm) {
    v1::Profile::Sample sample = sample_of(task.id, task.name, task.spawn_site, task.stack);
    for (const SourceSite& site : task.await_chain) fill(*sample.add_await_chain(), site);
    v1::Wait& wait = *sample.mutable_wait();
    wait.set_kind(static_cast<v1::Wait::Kind>(arm.kind));
    wait.set_name(wire_text(arm.name));
    if (arm.name.empty()) wait.set_object(reinterpret_cast<std::uintptr_t>(arm.object));
    waits_[task.id] = {task.wait_sequence, &table_.totals_of(std::move(sample))};
  }

  const bool locks_only_;
  const grpc::ServerContext& context_;
  SampleTable& table_;
  /// As of the last look.
  Waits waits_;
};

}  // namespace

void profile_waits(bool locks_only, Duration length, const grpc::ServerContext& context,
                   SampleTable& table, Parts<v1::Profile>& reply) {
  constexpr int rest_per_look = 9;
  constexpr std::uint32_t steps = 1000;
  const std::int64_t own_clock = weft::detail::current_cpu_clock();
  WaitCensus census(locks_only, context, table);
  std::uint64_t random = 1;
  std::int64_t looks = 0;
  const TimePoint end = std::chrono::steady_clock::now() + length;
  for (TimePoint charged = end - length; charged < end; ++looks) {
    const Duration used_before = weft::detail::read_cpu_clock(own_clock);
    census.look();
    const Duration cost = weft::detail::read_cpu_clock(own_clock) - used_before;
    // Uneven, or it could fall into step with a timer of the program.
    const Duration gap = std::max(shortest_look_gap, rest_per_look * cost) *
                         (steps / 2 + weft::detail::draw_below(steps, random)) / steps;
    record_for(std::min(gap, end - std::chrono::steady_clock::now()), context);
    const TimePoint now = std::min(std::chrono::steady_clock::now(), end);
    census.charge(now - std::exchange(charged, now));
  }
  reply->set_period(to_nanoseconds(length / looks));
}

}  // namespace weft::inspector::detail
