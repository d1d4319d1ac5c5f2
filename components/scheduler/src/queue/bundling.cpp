// What becomes of a turn's unstarted tasks when it ends; bundle.hpp says why.

#include <functional>
#include <optional>

#include "queue/picker.hpp"

namespace weft::detail {
namespace {

/// With fewer bundles than this, a yield lets the yielder's children and siblings go first.
constexpr std::size_t room_for_bundles = 4;
/// So few children of a task that is in no tree always go first.
constexpr std::uint32_t few_children = 8;
/// How far to look for unrelated tasks. One that lies deeper is let go as a branch would be.
constexpr std::size_t deepest_look = 64;

const TaskRecord* parent_of(const TaskRecord& task) noexcept {
  return task.parent.load(std::memory_order_relaxed);
}

/// Stalls move bundles to other workers, and one that kept losing its own would keep making more.
std::size_t neighbours_surplus(const WorkerQueues& own, const SharedQueues& shared) noexcept {
  const WorkerQueues& neighbour = *shared.workers()[(own.index + 1) % shared.permanent_workers];
  const std::size_t here = own.bundles.size();
  return std::max(here, neighbour.bundles.size()) - here;
}

/// Accepts the first task that it is shown, and then that task's siblings.
class Siblings {
 public:
  bool operator()(const TaskRecord& task) noexcept {
    if (!parent_) parent_ = parent_of(task);
    return parent_of(task) == *parent_;
  }

 private:
  std::optional<const TaskRecord*> parent_;
};

}  // namespace

// Empties `unstarted`: into `ready`, and what it holds on to into `open_bundle_`.
[[gnu::noinline]] void Picker::bundle_unstarted(const TaskRecord* yielder) noexcept {
  Holding holding = std::exchange(turn_.continues_bundle, false) ? holding_ : Holding();
  const std::size_t others = count_bundles();
  const bool has_room = others < room_for_bundles;
  let_go_of_unrelated(yielder, has_room);
  if (has_room) let_go_of_bystanders();
  own.unstarted.count_oldest([&](const TaskRecord& oldest) {
    holding.note_oldest(oldest);
    return false;
  });
  holding.add_turn(turn_.spent, own.unstarted.size());
  // Siblings of tasks that have waited are likely to wait too, and should do so side by side.
  const bool has_waited = !yielder && turn_.waits_in_tree > 0 && has_room;
  std::uint32_t generations = std::max(holding.newest_to_let_go(others), has_waited ? 1U : 0U);
  for (; generations > 0; --generations) let_go_of_newest_siblings();
  const std::size_t moved = holding.is_part_of_large_tree() ? neighbours_surplus(own, shared) : 0;
  if (holding.lets_oldest_go(others + moved)) let_go_of_oldest_siblings();
  if (own.unstarted.empty()) return;

  if (unused_bundles_.empty()) unused_bundles_.push_back(std::make_unique<Bundle>());
  open_bundle_ = std::move(unused_bundles_.back());
  unused_bundles_.pop_back();
  open_bundle_->holding = holding;
  own.unstarted.swap(open_bundle_->unstarted);
}

void Picker::let_go_of_unrelated(const TaskRecord* yielder, bool has_room) noexcept {
  const bool has_many = own.unstarted.size() > few_children;
  std::size_t relatives = 0;
  const auto goes = [&](const TaskRecord& task) {
    const bool is_child = yielder && parent_of(task) == yielder;
    if (!is_branch(task) && !(is_child && has_many && !is_on_its_own(task))) return true;
    const bool is_sibling = yielder && parent_of(task) == parent_of(*yielder);
    const bool goes_first = has_room && (is_child || is_sibling);
    relatives += goes_first ? 1 : 0;
    return goes_first;
  };
  while (TaskRecord* task = own.unstarted.pop_oldest_if(goes)) own.ready.push(*task);

  std::array<TaskRecord*, deepest_look> kept{};
  for (std::size_t count = 0;;) {
    TaskRecord* task = count == kept.size()
                           ? nullptr
                           : own.unstarted.pop_newest_if([](const TaskRecord&) { return true; });
    if (!task) {
      while (count > 0) own.unstarted.push(*kept[--count]);
      break;
    }
    if (goes(*task)) {
      scratch_.push_back(task);
    } else {
      kept[count++] = task;
    }
  }
  queue_scratch();
  count_let_go(relatives);
}

// The oldest tasks may only share a parent with the tree above them, as a server may that was
// spawned just before a computation. A tree's own branches show their spawn site again higher up.
void Picker::let_go_of_bystanders() noexcept {
  constexpr std::uint32_t most_examined = 4 * deepest_look;
  const TaskRecord* oldest = nullptr;
  std::uint32_t examined = 0;
  std::uint32_t alike = 0;
  bool recurs = false;
  own.unstarted.count_oldest([&](const TaskRecord& task) {
    if (!oldest) oldest = &task;
    if (have_one_spawn_site(task, *oldest)) {
      recurs = parent_of(task) != parent_of(*oldest) || is_nested(task, generations_of_a_tree);
      alike += alike == examined ? 1 : 0;
    }
    return ++examined < most_examined && !recurs;
  });
  if (!recurs && alike < examined) let_go_of_oldest(alike);
}

void Picker::let_go_of_oldest(std::size_t count) noexcept {
  for (std::size_t gone = 0; gone < count; ++gone) {
    if (TaskRecord* task = own.unstarted.pop_oldest()) own.ready.push(*task);
  }
  count_let_go(count);
}

// Half of them if much lies above them, as each may then become as deep a bundle as this one.
void Picker::let_go_of_oldest_siblings() noexcept {
  Siblings siblings;
  const std::size_t count = own.unstarted.count_oldest(std::ref(siblings));
  const bool is_deep = 2 * count < own.unstarted.size();
  let_go_of_oldest(is_deep ? (count + 1) / 2 : count);
}

void Picker::let_go_of_newest_siblings() noexcept {
  Siblings siblings;
  while (TaskRecord* task = own.unstarted.pop_newest_if(std::ref(siblings))) {
    scratch_.push_back(task);
  }
  const std::size_t count = scratch_.size();
  queue_scratch();
  count_let_go(count);
}

// It was filled newest first.
void Picker::queue_scratch() noexcept {
  for (; !scratch_.empty(); scratch_.pop_back()) own.ready.push(*scratch_.back());
}

void Picker::count_let_go(std::size_t branches) noexcept {
  if (branches == 0) return;
  let_go_ = count_still_in_line() + branches;
  let_go_end_ = own.ready.tail();
}

// Of the branches that were let go. A stall may have moved them to the shared line.
std::size_t Picker::count_still_in_line() const noexcept {
  return std::min(let_go_, own.ready.distance_to(let_go_end_) + shared.ready.size());
}

// A branch that has been let go is a bundle to be.
std::size_t Picker::count_bundles() const noexcept {
  return own.bundles.size() + shared.bundles.size() + count_still_in_line();
}

[[gnu::noinline]] void Picker::queue_open_bundle(TaskRecord* first) noexcept {
  open_bundle_->first = first;
  queue_bundle(*open_bundle_.release());
}

void Picker::queue_bundle(Bundle& bundle) noexcept {
  bundle.place = own.ready.tail();
  bundle.taken_from = nullptr;
  own.bundles.push(bundle);
  look_everywhere();
}

void Picker::undo_yield() noexcept {
  if (open_bundle_) unpack(std::move(open_bundle_));
}

TaskRecord* Picker::continue_bundle(Bundle* taken) noexcept {
  if (!taken) return nullptr;
  TaskRecord* const first = std::exchange(taken->first, nullptr);
  unpack(std::unique_ptr<Bundle>(taken));
  return first ? first : go_on_with_turn();
}

// `unstarted` is empty.
void Picker::unpack(std::unique_ptr<Bundle> bundle) noexcept {
  own.unstarted.swap(bundle->unstarted);
  holding_ = bundle->holding;
  turn_.continues_bundle = true;
  if (unused_bundles_.size() < unused_bundles_.capacity()) {
    unused_bundles_.push_back(std::move(bundle));
  }
}

// The worker was stuck, and is no longer. Without this, each stall would split its tree in two.
[[gnu::noinline]] void Picker::take_back_unstarted() noexcept {
  own.lost_unstarted = false;
  const auto is_own = [&](const Bundle& bundle) { return bundle.taken_from == &own; };
  const auto take_one = [&] { return std::unique_ptr<Bundle>(shared.bundles.extract(is_own)); };
  const std::unique_ptr<Bundle> oldest = take_one();
  if (!oldest) return;
  const auto append = [&](RunQueue<TaskRecord>& newer) {
    while (TaskRecord* task = newer.pop_oldest()) oldest->unstarted.push(*task);
  };
  while (const std::unique_ptr<Bundle> newer = take_one()) append(newer->unstarted);
  append(own.unstarted);
  own.unstarted.swap(oldest->unstarted);
}

}  // namespace weft::detail
