// Who waits together. A task with work in hand is grouped with those that it needs, and with those
// that wait on the same object. Idle tasks are not drawn in by an object that they merely share,
// such as the event that announces a shutdown, or by who last gave them work.

#include "grouping.hpp"

#include <map>
#include <numeric>
#include <unordered_map>

#include "evidence.hpp"
#include "wait_graph.hpp"

namespace weft::detail {
namespace {

class Grouping {
 public:
  Grouping(std::vector<TaskSnapshot> waits, const Survey& survey)
      : waits_(std::move(waits)), reader_(waits_, survey), members_(waits_.size()) {
    for (Index task = 0; task < waits_.size(); ++task) {
      members_[task].leader = task;
      members_[task].evidence = reader_.read(waits_[task]);
    }
    join_mutual_waits();
    join_pressing_waits();
    join_siblings();
    join_idle_waits();
  }

  std::vector<Hang> finish(std::span<Hang> stronger) && {
    index_followers();
    std::vector<Hang> hangs = collect(
        [&](Index task) { return members_[task].is_involved || !is_follower(waits_[task]); });
    for (Hang& hang : stronger) add_followers(hang);
    for (Hang& hang : hangs) add_followers(hang);
    // What is left waits for tasks that are at work.
    for (Hang& hang : collect([&](Index task) { return !is_held_up_by_follower(task); })) {
      add_followers(hangs.emplace_back(std::move(hang)));
    }
    for (Hang& hang : collect([](Index /*task*/) { return true; }))
      hangs.push_back(std::move(hang));
    return hangs;
  }

 private:
  using Index = std::size_t;

  struct Member {
    Index leader = 0;
    std::size_t size = 1;  // of its group, while it is the leader
    std::optional<Hang::Evidence> evidence;
    bool is_involved = false;  // with a pressing or a mutual wait
    bool is_placed = false;
  };

  std::optional<Index> index_of(TaskId id) const {
    const TaskSnapshot* found = find_task(waits_, id);
    return found ? std::optional(static_cast<Index>(found - waits_.data())) : std::nullopt;
  }

  std::vector<TaskId> waiting_partners(const TaskSnapshot& task, const WaitTarget& arm) const {
    std::vector<TaskId> ids = partners_of(task, arm);
    std::erase_if(ids, [&](TaskId id) { return !reader_.long_wait_of(id, task); });
    return ids;
  }

  Index leader_of(Index task) {
    while (members_[task].leader != task) {
      task = members_[task].leader = members_[members_[task].leader].leader;
    }
    return task;
  }

  void join(Index one, Index other) {
    one = leader_of(one);
    other = leader_of(other);
    if (one == other) return;
    members_[other].leader = one;
    members_[one].size += members_[other].size;
  }

  /// Joins `task` with the first that came with this key.
  void join_by(auto& firsts, const auto& key, Index task) {
    join(firsts.try_emplace(key, task).first->second, task);
  }

  // The search for cycles, with each object's last user in the place of a holder.
  void join_mutual_waits() {
    std::vector<TaskSnapshot> needs;
    for (const TaskSnapshot& task : waits_) {
      TaskSnapshot need{.id = task.id};
      const bool has_work = is_pressing(task);
      for (const WaitTarget& arm : task.waits) {
        if (!has_work || is_pressing(arm))
          need.waits.push_back({.blockers = waiting_partners(task, arm)});
      }
      if (!need.waits[0].blockers.empty()) needs.push_back(std::move(need));
    }
    keep_stuck(needs);
    for (const Deadlock& circle : group_into_deadlocks(std::move(needs))) {
      for (const TaskSnapshot& task : circle.cycle) {
        const Index member = *index_of(task.id);
        members_[member].evidence = Hang::Evidence::mutual_wait;
        members_[member].is_involved = true;
        join(*index_of(circle.cycle[0].id), member);
      }
    }
  }

  void join_pressing_waits() {
    std::unordered_map<const void*, Index> first_on;
    std::vector<Index> needed;
    for (Index task = 0; task < waits_.size(); ++task) {
      if (!is_pressing(waits_[task]) && !reader_.holds_awaited_lock(waits_[task].id)) continue;
      members_[task].is_involved = true;
      needed.push_back(task);
    }
    while (!needed.empty()) {
      const Index task = needed.back();
      needed.pop_back();
      for (const WaitTarget& arm : waits_[task].waits) {
        if (is_pressing(arm) && arm.object) join_by(first_on, arm.object, task);
        if (!is_pressing(arm) && !is_follower(waits_[task])) continue;
        for (const TaskId id : waiting_partners(waits_[task], arm)) {
          const Index partner = *index_of(id);
          join(task, partner);
          if (!std::exchange(members_[partner].is_involved, true)) needed.push_back(partner);
        }
      }
    }
  }

  // A parent's wait group belongs with its stuck children. And two siblings that are each stuck
  // alone, with the same way out, probably wait for each other, although neither has served yet.
  void join_siblings() {
    std::map<std::pair<TaskId, const void*>, Index> first_with;
    std::vector<Index> loners;
    for (Index task = 0; task < waits_.size(); ++task) {
      if (is_pressing(waits_[task]) && members_[leader_of(task)].size == 1) loners.push_back(task);
    }
    for (const Index task : loners) {
      for (const WaitTarget& arm : waits_[task].waits) {
        if (is_pressing(arm) || !arm.object) continue;
        join_by(first_with, std::pair(waits_[task].parent, arm.object), task);
      }
    }
    for (Index task = 0; task < waits_.size(); ++task) {
      const std::optional<Index> parent = index_of(waits_[task].parent);
      if (parent && members_[task].is_involved &&
          waits_[*parent].waits[0].kind == WaitKind::wait_group) {
        join(task, *parent);
      }
    }
  }

  void join_idle_waits() {
    std::map<std::vector<const void*>, Index> first_on;
    for (Index task = 0; task < waits_.size(); ++task) {
      if (members_[task].is_involved || is_follower(waits_[task])) continue;
      std::vector<const void*> objects;
      for (const WaitTarget& arm : waits_[task].waits) objects.push_back(arm.object);
      std::ranges::sort(objects);
      if (objects.back()) join_by(first_on, objects, task);
    }
  }

  void index_followers() {
    for (Index task = 0; task < waits_.size(); ++task) {
      if (members_[task].is_involved || !is_follower(waits_[task])) continue;
      for (const WaitTarget& arm : waits_[task].waits) {
        for (const TaskId blocker : arm.blockers) followers_.emplace_back(blocker, task);
        if (arm.blockers.empty() && arm.kind != WaitKind::semaphore) {
          awaits_children_.emplace(waits_[task].id, task);
        }
      }
    }
    std::ranges::sort(followers_);
  }

  bool is_held_up_by_follower(Index task) const {
    return std::ranges::any_of(waits_[task].waits, [&](const WaitTarget& arm) {
      return std::ranges::any_of(arm.blockers, [&](TaskId id) { return index_of(id).has_value(); });
    });
  }

  // What is moved from keeps its id, by which the others are still found.
  TaskSnapshot take(Index task) {
    members_[task].is_placed = true;
    return std::move(waits_[task]);
  }

  /// Makes hangs of the tasks that are `wanted`, and not placed yet.
  std::vector<Hang> collect(auto wanted) {
    std::vector<Index> order;
    for (Index task = 0; task < waits_.size(); ++task) {
      if (!members_[task].is_placed && wanted(task)) order.push_back(task);
    }
    const auto rank = [&](Index task) {
      const std::optional<Hang::Evidence> evidence = members_[task].evidence;
      const bool wants_lock = is_on_lock(waits_[task].waits[0]);
      return std::tuple(!evidence, evidence, wants_lock, task);
    };
    std::ranges::sort(order, {}, rank);

    constexpr Index none = SIZE_MAX;
    std::vector<Index> hang_of(waits_.size(), none);
    std::vector<Hang> hangs;
    for (const Index task : order) {
      const Hang::Evidence evidence = members_[task].evidence.value_or(Hang::Evidence::unserved);
      Index& place = hang_of[leader_of(task)];
      if (place == none) {
        place = hangs.size();
        hangs.push_back({.evidence = evidence, .cause = evidence});
      }
      Hang& hang = hangs[place];
      if (hang.tasks.empty() || members_[task].evidence == hang.evidence) {
        hang.waited = std::max(hang.waited, waits_[task].waited);
      }
      hang.tasks.push_back(take(task));
    }
    std::ranges::sort(hangs, {}, [](const Hang& hang) {
      return std::tuple(hang.evidence, -hang.waited, hang.tasks[0].id);
    });
    return hangs;
  }

  void add_followers(Hang& hang) {
    const auto add = [&](Index task) {
      if (!members_[task].is_placed) hang.behind.push_back(take(task));
    };
    const auto add_those_of = [&](TaskId id, TaskId parent) {
      for (const auto& [blocker, task] :
           std::ranges::equal_range(followers_, id, {}, &Follower::first)) {
        add(task);
      }
      if (const auto found = awaits_children_.find(parent); found != awaits_children_.end()) {
        add(found->second);
      }
    };
    for (const TaskSnapshot& task : hang.tasks) add_those_of(task.id, task.parent);
    for (Index next = 0; next < hang.behind.size(); ++next) {
      add_those_of(hang.behind[next].id, hang.behind[next].parent);
    }
  }

  using Follower = std::pair<TaskId, Index>;  // whom it waits for, and which it is

  std::vector<TaskSnapshot> waits_;
  const EvidenceReader reader_;
  std::vector<Member> members_;
  std::vector<Follower> followers_;
  std::unordered_map<TaskId, Index> awaits_children_;  // followers that name no blocker
};

}  // namespace

std::vector<Hang> group_waits(std::vector<TaskSnapshot> waits, const Survey& survey,
                              std::span<Hang> stronger) {
  return Grouping(std::move(waits), survey).finish(stronger);
}

}  // namespace weft::detail
