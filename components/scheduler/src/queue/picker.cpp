#include "queue/picker.hpp"

#include <algorithm>

namespace weft::detail {
namespace {

// The shares that `Priority` documents.
constexpr std::uint32_t high_picks_per_normal = 8;
constexpr std::uint32_t picks_per_low = 32;
/// What the woken tasks can save up, for a burst of them.
constexpr Duration most_woken_credit = 4 * turn_length;
/// Tasks that wait take a stack each, so a tree starts only so many before others have had a turn.
constexpr std::uint8_t most_waits_in_tree = 8;

/// The first task that one of `sources` gives, beginning after the one that gave the last.
template <class... Sources>
TaskRecord* in_rotation(std::uint32_t& last, Sources... sources) noexcept {
  TaskRecord* task = nullptr;
  for (std::size_t tries = 0; !task && tries < sizeof...(sources); ++tries) {
    last = (last + 1) % sizeof...(sources);
    std::uint32_t index = 0;
    (void)((index++ == last && (task = sources(), true)) || ...);
  }
  return task;
}

}  // namespace

Picker::Picker(WorkerQueues& queues, SharedQueues& all) : own(queues), shared(all) {
  // So that a program whose tasks come and go steadily never calls malloc here.
  constexpr std::size_t bundles_at_hand = 4;
  unused_bundles_.reserve(bundles_at_hand);
  for (int count = 0; count < 2; ++count) unused_bundles_.push_back(std::make_unique<Bundle>());
  scratch_.reserve(TaskBatch().size());
}

bool Picker::spend(Duration time) noexcept {
  long_turns_.add(time, turn_.spent);
  turn_.spent += time;
  woken_credit_ = std::clamp(woken_credit_ + (turn_.is_for_woken ? -time : time), -turn_length,
                             most_woken_credit);
  if (own.lost_unstarted.load(std::memory_order_relaxed)) take_back_unstarted();
  turn_.is_over |= turn_.spent_before + turn_.spent >= turn_length;
  needs_care_ |= turn_.is_over;
  looks_everywhere_ |= has_uncommon_work();
  return turn_.spent >= turn_length;
}

bool Picker::has_uncommon_work() const noexcept {
  return !own.bundles.empty() || own.has_pinned() || shared.has_work(duty());
}

// Tasks that keep waking each other stop early for those in line, which often have the data that
// they need next. But not where other turns are long, or those would get all the time.
[[gnu::noinline]] bool Picker::may_wake_on() noexcept {
  turn_.wakes_in_a_row = 0;
  const bool others_wait = !own.ready.empty() || !own.inbox.empty() || !own.unstarted.empty();
  if (!others_wait || turn_.spent < long_turns_.typical(turn_.spent) / 2) return true;
  turn_.is_over = looks_everywhere_ = true;
  return false;
}

[[gnu::noinline]] void Picker::count_wait_in_tree() noexcept {
  if (turn_.waits_in_tree < most_waits_in_tree) ++turn_.waits_in_tree;
  needs_care_ |= turn_.waits_in_tree == most_waits_in_tree;
}

void Picker::push_pinned_next(TaskRecord& task) noexcept {
  if (TaskRecord* displaced = own.pinned_next.exchange(&task)) own.pinned.push(*displaced);
  needs_care_ = true;
}

[[gnu::noinline]] TaskRecord* Picker::pick_with_care() noexcept {
  TaskRecord* task = take_by_priority();
  if (task) {
    end_turn();
    // Its time counts against the normal turn that it interrupts. Otherwise the tasks that it
    // spawns and wakes, or the woken ones, could take every normal pick from those in line.
    const Duration spent = turn_.spent_before + turn_.spent;
    turn_ = {
        .spent_before = spent, .is_over = spent >= turn_length, .is_for_woken = turn_.is_for_woken};
  } else if (!turn_.is_over) {
    if (own.pinned_next.load(std::memory_order_relaxed)) task = own.pinned_next.exchange(nullptr);
    const bool has_waited_enough =
        turn_.waits_in_tree == most_waits_in_tree && own.next.empty() &&
        (!own.ready.empty() || !own.inbox.empty() || has_uncommon_work());
    if (!task && !has_waited_enough) task = go_on_with_turn();
  }
  if (!task) {
    end_turn();
    task = begin_turn();
  }
  needs_care_ = high_streak_ > 0 || turn_.waits_in_tree == most_waits_in_tree;
  looks_everywhere_ = has_uncommon_work();
  return task;
}

TaskRecord* Picker::take_by_priority() noexcept {
  if (!shared.low.empty() && duty() == Duty::all && ++picks_since_low_ >= picks_per_low) {
    picks_since_low_ = 0;
    if (TaskRecord* task = shared.low.pop()) return task;
  }
  TaskRecord* task = high_streak_ < high_picks_per_normal ? shared.high.pop() : nullptr;
  high_streak_ = task ? high_streak_ + 1 : 0;
  return task;
}

// Afterwards `next` and `unstarted` are empty.
void Picker::end_turn() noexcept {
  if (own.pinned_next.load(std::memory_order_relaxed)) {
    own.pinned.push(*own.pinned_next.exchange(nullptr));
  }
  TaskRecord* const next = own.next.empty() ? nullptr : own.next.pop_oldest();
  if (own.unstarted.empty()) {
    if (next) own.ready.push(*next);
    return;
  }
  bundle_unstarted(nullptr);
  end_yield(next);
}

TaskRecord* Picker::begin_turn() noexcept {
  turn_ = {};
  if (shared.seeded) return shared.seeded->pop();
  TaskRecord* task = woken_credit_ > Duration::zero() ? take_woken() : nullptr;
  if (!task) task = take_in_line();
  if (!task) task = take_woken();
  if (!task) task = shared.high.pop();
  return task || duty() != Duty::all ? task : shared.low.pop();
}

TaskRecord* Picker::take_woken() noexcept {
  TaskRecord* task = in_rotation(
      woken_rotation_, [&] { return own.inbox.pop(); }, [&] { return own.pinned_woken.pop(); },
      [&] { return shared.woken.pop(); },
      [&] { return duty() >= Duty::arrivals ? shared.arrivals.pop() : nullptr; });
  turn_.is_for_woken = task != nullptr;
  return task;
}

// Shared tasks are taken one at a time. A batch would go back behind later ones whenever this
// worker got stuck, and some could then be passed over again and again.
TaskRecord* Picker::take_in_line() noexcept {
  const bool takes_all = duty() == Duty::all;
  return in_rotation(
      line_rotation_, [&] { return take_own_in_line(); }, [&] { return own.pinned.pop(); },
      [&] { return takes_all ? shared.ready.pop() : nullptr; },
      [&] { return takes_all ? continue_bundle(shared.bundles.pop()) : nullptr; });
}

TaskRecord* Picker::take_own_in_line() noexcept {
  const auto is_first = [&](const Bundle& bundle) {
    return own.ready.distance_to(bundle.place) == 0;
  };
  TaskRecord* task = continue_bundle(own.bundles.pop_if(is_first));
  return task || own.ready.empty() ? task : own.ready.pop_oldest();
}

void Picker::shrink_queues() noexcept {
  const auto capacity = static_cast<std::uint32_t>(own.owner.settings().local_queue_size);
  own.ready.shrink_to(capacity);
  own.unstarted.shrink_to(capacity);
  for (const auto& bundle : unused_bundles_) bundle->unstarted.shrink_to(capacity);
}

}  // namespace weft::detail
