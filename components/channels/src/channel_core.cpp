#include <weft/channels/detail/channel_core.hpp>
#include <weft/channels/detail/channel_end.hpp>
#include <weft/channels/detail/channel_extras.hpp>

#include <stdexcept>

#include "channel_metrics.hpp"

namespace weft::detail {

std::size_t checked_capacity(std::size_t capacity, std::size_t least) {
  if (capacity > max_channel_capacity) {
    throw std::length_error("weft: a capacity of " + std::to_string(capacity) +
                            " is more than the " + std::to_string(max_channel_capacity) +
                            " that a channel accepts");
  }
  if (capacity < least) {
    throw std::invalid_argument("weft: this kind of channel needs a capacity of at least " +
                                std::to_string(least));
  }
  return capacity;
}

void throw_empty_end() {
  throw std::logic_error(
      "weft: this channel end is empty: it was moved from, used up or never set");
}

void throw_spent_send() {
  throw std::logic_error(
      "weft: this send has already delivered its value or handed it back; make a new one");
}

void throw_empty_batch() {
  throw std::invalid_argument("weft: recv_many needs a limit of at least 1");
}

void throw_nothing_to_reserve() {
  throw std::logic_error("weft: a channel of capacity 0 has no room to reserve");
}

bool has_partner(const WaitList& list, Ticket own) noexcept {
  for (const WaitNode* node = list.front(); node; node = node->next()) {
    if (!node->ticket.same_waiter(own) && node->ticket.is_open()) return true;
  }
  return false;
}

ChannelCore::ChannelCore(std::size_t its_capacity, std::string_view its_name)
    : capacity(its_capacity), name(its_name) {
  if (!name.empty()) ChannelMetrics::instance().add(*this);
}

ChannelCore::~ChannelCore() {
  if (!name.empty()) ChannelMetrics::instance().remove(*this);
}

void ChannelCore::add_end(Side side) noexcept {
  if (ends_[std::to_underlying(side)].fetch_add(1, std::memory_order_relaxed) == 0) {
    sides_.fetch_add(1, std::memory_order_relaxed);
  }
}

void ChannelCore::drop_end(Side side) noexcept {
  if (ends_[std::to_underlying(side)].fetch_sub(1, std::memory_order_acq_rel) != 1) return;
  abandon(side);
  if (is_last_side() || sides_.fetch_sub(1, std::memory_order_acq_rel) == 1) delete this;
}

void ChannelCore::close() noexcept {
  WakeList woken;
  const std::lock_guard held(lock);
  close_locked(woken);
}

void ChannelCore::close_locked(WakeList& woken) noexcept {
  closed = true;
  set_stalled(Side::sender, false);
  set_stalled(Side::receiver, false);
  woken.claim_all(senders, Outcome::closed);
  // They look for themselves: an ordered channel may still have a task to come.
  woken.claim_all(receivers, Outcome::retry);
  woken.claim_all(close_waiters);
}

bool ChannelCore::is_closed() const noexcept {
  const std::lock_guard held(lock);
  return closed;
}

std::size_t ChannelCore::size() const noexcept {
  const std::lock_guard held(lock);
  return buffered();
}

WaitTarget ChannelCore::target(Side side) const {
  const LastUse sent = last_sender.as(LastUse::Kind::sent);
  const LastUse received = last_receiver.as(LastUse::Kind::received);
  return {
      .kind = side == Side::sender ? WaitKind::send : WaitKind::receive,
      .object = this,
      .name = std::string(name.view()),
      .last_uses = side == Side::sender ? std::array{received, sent} : std::array{sent, received},
      .wake_rule = WakeRule::by_reference};
}

bool CloseWait::enlist(Ticket ticket) noexcept {
  const std::lock_guard held(channel_->lock);
  if (channel_->closed) return false;
  channel_->close_waiters.push_back(node_, ticket);
  return true;
}

void CloseWait::withdraw() noexcept {
  const std::lock_guard held(channel_->lock);
  channel_->close_waiters.remove(node_);
}

WaitTarget CloseWait::describe() const {
  const std::string_view name = channel_->name.view();
  return {.object = channel_,
          .name = "close of " + std::string(name.empty() ? "a channel" : name),
          .wake_rule = WakeRule::by_reference};
}

}  // namespace weft::detail
