#pragma once

// The limit on what an ordered channel has in flight, and on what a pool has lent out.
//
// Invariants, beside those of ChannelCore
// - `buffered()` counts the slots that are taken. Whoever takes one gives it back exactly once.
// - Slots are waited for only while all are taken; one that is given back goes to the first waiter.

#include <weft/channels/detail/channel_core.hpp>

namespace weft::detail {

class SlotChannel : public ChannelCore {
 public:
  /// Under `lock`.
  void give_back_slot(Side takers, WakeList& woken) noexcept {
    ++left;
    last(takers == Side::sender ? Side::receiver : Side::sender).note_caller();
    if (WaitNode* next = waiting(takers).claim_front()) {
      ++entered;
      last(takers).note(next->ticket.task_id());
      woken.add(*next);
    }
  }

 protected:
  SlotChannel(std::size_t slots, std::string_view its_name)
      : ChannelCore(checked_capacity(slots, 1), its_name) {}
};

template <class State, Side Takers>
class SlotWait : public ChannelWait<State, Takers> {
 public:
  bool try_complete() override {
    SlotChannel& slots = this->channel();
    const std::lock_guard held(slots.lock);
    if (slots.closed) return refused_ = true;
    if (slots.buffered() == slots.capacity) return false;
    ++slots.entered;
    slots.last(Takers).note_caller();
    return true;
  }

  bool enlist(Ticket given) noexcept final {
    return this->enlist_unless(
        given, [this] { return this->channel().buffered() < this->channel().capacity; });
  }

 protected:
  explicit SlotWait(State& state) noexcept : SlotWait::ChannelWait(state) {}
  SlotWait(const SlotWait&) = default;
  ~SlotWait() = default;

  /// None if the wait has won a slot.
  std::error_code failure(Outcome outcome) const noexcept {
    return to_error(refused_ ? Outcome::closed : outcome);
  }

 private:
  bool refused_ = false;
};

}  // namespace weft::detail
