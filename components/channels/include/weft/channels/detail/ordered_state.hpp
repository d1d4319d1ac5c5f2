#pragma once

// The tasks of an ordered channel, oldest first.
//
// Invariants, beside those of SlotChannel
// - A task has a slot from before it starts until its result has been received. A sender that has
//   won a slot always settles it, even on a closed channel, so the stream ends only when the
//   channel is closed and no slot is taken.
// - Only `active_receive` refers to a task outside the lock or removes one, and it waits for the
//   oldest where it lies. So a receive that is interrupted consumes nothing.
// - No handle is dropped unjoined.

#include <weft/channels/detail/slot_channel.hpp>

#include <list>

namespace weft::detail {

[[noreturn]] void throw_second_receive();
[[noreturn]] void throw_unjoinable();

template <class Handle>
Handle joinable(Handle task) {
  if (!task.joinable()) throw_unjoinable();
  return task;
}

template <class Handle>
class OrderedState final : public SlotChannel {
 public:
  using Tasks = std::list<Handle>;

  OrderedState(std::size_t slots, std::string_view its_name) : SlotChannel(slots, its_name) {}

  /// Settles a slot with the task in `one`, or without if that is empty. False, and the task stays
  /// in `one`, if the receiver has gone.
  bool settle(Tasks& one) noexcept {
    WakeList woken;
    const std::lock_guard held(lock);
    const bool accepted = !one.empty() && !abandoned_;
    if (accepted) {
      tasks_.splice(tasks_.end(), one);
    } else {
      give_back_slot(Side::sender, woken);
    }
    woken.claim_all(receivers, Outcome::retry);
    return accepted;
  }

  /// Under `lock`.
  Handle* oldest() noexcept { return tasks_.empty() ? nullptr : &tasks_.front(); }
  bool has_ended() const noexcept { return closed && buffered() == 0; }

  /// Moves the oldest task into `one`, and frees its slot. Under `lock`.
  void remove_oldest(Tasks& one, WakeList& woken) noexcept {
    one.splice(one.end(), tasks_, tasks_.begin());
    give_back_slot(Side::sender, woken);
  }

  /// The receive that is enlisted, or has won the oldest task and not yet taken it. Under `lock`.
  const WaitNode* active_receive = nullptr;

 private:
  ~OrderedState() override = default;

  void abandon(Side side) noexcept override {
    close();
    if (side == Side::sender) return;
    Tasks unwanted;
    {
      const std::lock_guard held(lock);
      abandoned_ = true;
      unwanted.swap(tasks_);
      left += unwanted.size();
    }
    for (Handle& task : unwanted) task.request_cancel();
    for (Handle& task : unwanted) (void)task.join();
  }

  Tasks tasks_;
  bool abandoned_ = false;
};

}  // namespace weft::detail
