// The detector against made-up tasks, which can change between its looks in any way at all.

#include <weft/core/deadlock.hpp>
#include <weft/core/introspection.hpp>

#include <gtest/gtest.h>

#include <algorithm>
#include <functional>
#include <map>
#include <set>

#include "support/seed.hpp"

namespace weft::testing {
namespace {

using namespace std::chrono_literals;
using Ids = std::vector<TaskId>;

/// Far above the ids of the test's own threads.
constexpr TaskId a = 9000001, b = a + 1, c = a + 2, d = a + 3, e = a + 4;

class Deadlocks : public ::testing::Test, IntrospectionSource {
 protected:
  /// One list of blockers for each arm.
  TaskSnapshot& waits(TaskId id, const std::vector<Ids>& arms, WaitKind kind = WaitKind::mutex) {
    TaskSnapshot& task = tasks[id] = {.id = id, .state = TaskState::waiting, .waited = 1min};
    for (const Ids& blockers : arms) task.waits.push_back({.kind = kind, .blockers = blockers});
    return task;
  }

  static Ids ids_of(const std::vector<TaskSnapshot>& list) {
    Ids ids;
    for (const TaskSnapshot& task : list) ids.push_back(task.id);
    return ids;
  }

  static std::vector<Ids> cycles(const DeadlockQuery& query = {}) {
    std::vector<Ids> found;
    for (const Deadlock& one : find_deadlocks(query).proven) found.push_back(ids_of(one.cycle));
    return found;
  }

  std::map<TaskId, TaskSnapshot> tasks;
  std::function<void(int look)> before_look = [](int /*look*/) {};

 private:
  bool add_tasks(const TaskQuery& query, std::size_t& /*position*/, std::size_t /*limit*/,
                 std::vector<TaskSnapshot>& out) override {
    before_look(++looks_);
    for (const auto& [id, task] : tasks) {
      if (query.matches(id)) out.push_back(task);
    }
    return false;
  }

  int looks_ = 0;
  Publication publication_{*this};
};

TEST_F(Deadlocks, ListsEachCycleInTheOrderOfItsWaits) {
  waits(a, {{d}});
  waits(d, {{b}});
  waits(b, {{a}});
  waits(c, {{c}});
  EXPECT_EQ(cycles(), (std::vector<Ids>{{a, d, b}, {c}}));
}

TEST_F(Deadlocks, ListsTasksBehindNearestFirst) {
  waits(a, {{b}});
  waits(b, {{c}});
  waits(c, {{d}});
  waits(d, {{c, e}});
  const DeadlockReport report = find_deadlocks();
  ASSERT_EQ(report.proven.size(), 1U);
  EXPECT_EQ(ids_of(report.proven[0].cycle), (Ids{c, d}));
  EXPECT_EQ(ids_of(report.proven[0].behind), (Ids{b, a}));
}

TEST_F(Deadlocks, ADeadlineOrAnotherArmBreaksACycle) {
  waits(a, {{b}});
  waits(b, {{a}}).has_deadline = true;
  EXPECT_TRUE(cycles().empty());
  waits(b, {{a}, {}});
  EXPECT_TRUE(cycles().empty());
  waits(b, {{a}, {c}});
  EXPECT_TRUE(cycles().empty());
  waits(c, {{a}});
  EXPECT_EQ(cycles(), (std::vector<Ids>{{a, b, c}}));
}

TEST_F(Deadlocks, YoungWaitsCanBeLeftOut) {
  waits(a, {{b}});
  waits(b, {{a}}).waited = 1s;
  EXPECT_TRUE(cycles({.older_than = 2s}).empty());
  EXPECT_EQ(cycles({.older_than = 1s}).size(), 1U);
}

class ChangingWaits : public Deadlocks, public ::testing::WithParamInterface<int> {};
INSTANTIATE_TEST_SUITE_P(BeforeLook, ChangingWaits, ::testing::Values(2, 3));

TEST_P(ChangingWaits, ATaskThatWokeMeanwhileProvesNothing) {
  waits(a, {{b}});
  waits(b, {{a}});
  before_look = [&](int look) { tasks[b].wait_sequence += look == GetParam() ? 1 : 0; };
  EXPECT_TRUE(cycles().empty());
  EXPECT_EQ(cycles().size(), 1U);
}

TEST_F(Deadlocks, AHolderThatWasStaleProvesNothing) {
  waits(a, {{b}});
  waits(b, {{a}});
  before_look = [&](int look) { waits(a, {{look == 2 ? c : b}}); };
  EXPECT_TRUE(cycles().empty());
}

TEST_F(Deadlocks, SuspectsOldChannelWaitsAndAbandonedLocks) {
  waits(a, {{}}, WaitKind::receive);
  waits(b, {{}}, WaitKind::send).waited = 1ms;
  waits(c, {{}}, WaitKind::receive).has_deadline = true;
  waits(d, {{a}});
  waits(e, {{e + 1}}).waited = 1h;
  EXPECT_EQ(ids_of(find_deadlocks({.suspect_after = 1s}).suspected), (Ids{e, a}));
  EXPECT_TRUE(find_deadlocks().suspected.empty());
}

TEST_F(Deadlocks, TheMessageKeepsNamesAsText) {
  waits(a, {{a}}).name = "\x1b[2J";
  tasks[a].waits[0].name = "two\nlines";
  EXPECT_EQ(find_deadlocks().proven.at(0).message(),
            "deadlock:\n  task 9000001 \"\\x1b[2J\"\n"
            "    has waited 60000 ms on mutex \"two\\x0alines\", held by task 9000001");
}

TEST_F(Deadlocks, AgreesWithRunningRandomGraphsToAStandstill) {
  constexpr TaskId count = 7;
  std::mt19937_64 random(seed());
  for (int round = 0; round < 500; ++round) {
    std::set<TaskId> stuck;
    for (TaskId id = a; id < a + count; ++id) {
      std::vector<Ids> arms(1 + random() % 4 / 3);
      for (Ids& blockers : arms) {
        blockers.resize(random() % 3);
        for (TaskId& blocker : blockers) blocker = a + random() % count;
      }
      stuck.insert(waits(id, arms).id);
    }
    const auto can_finish = [&](const WaitTarget& arm) {
      return std::ranges::none_of(arm.blockers, [&](TaskId id) { return stuck.contains(id); });
    };
    for (TaskId step = 0; step < count * count; ++step) {
      const TaskId id = a + step % count;
      if (std::ranges::any_of(tasks[id].waits, can_finish)) stuck.erase(id);
    }

    Ids reported;
    for (const Deadlock& found : find_deadlocks().proven) {
      for (const auto* list : {&found.cycle, &found.behind}) {
        std::ranges::copy(ids_of(*list), std::back_inserter(reported));
      }
    }
    std::ranges::sort(reported);
    ASSERT_EQ(reported, Ids(stuck.begin(), stuck.end()));
  }
}

}  // namespace
}  // namespace weft::testing
