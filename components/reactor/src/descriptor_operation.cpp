#include <weft/reactor/handle.hpp>

#include <limits>

#include "descriptor.hpp"

namespace weft::reactor::detail {
namespace {

void count_up(std::uint8_t& count) noexcept {
  if (count < std::numeric_limits<std::uint8_t>::max()) ++count;
}

}  // namespace

bool DescriptorOperation::try_complete() {
  in_flight_.end();
  pause_.end();
  if (std::exchange(cannot_wait_, false)) return true;
  if (!descriptor_) {
    result_ = failure(Errc::closed);
    return true;
  }
  WakeList woken;
  Descriptor::Side& side = descriptor_->side(direction_);
  const Locked held(side.lock);
  if (descriptor_->error()) {
    result_ = failure(descriptor_->error());
    return true;
  }
  if (direction_ == Direction::write) descriptor_->flush_send();
  const bool shares_input = direction_ == Direction::read && !side.waiters.empty();
  const std::size_t ahead_before = shares_input ? descriptor_->ahead.size() : 0;
  result_ = attempt(*descriptor_);
  // The kernel no longer reports what this one has read ahead, which may be enough for another.
  if (shares_input && descriptor_->ahead.size() > ahead_before) {
    woken.claim_all(side.waiters, Outcome::retry);
  }
  if (!must_wait(result_)) return true;
  if (!pause_.has_begun()) side.ready = false;
  return false;
}

bool DescriptorOperation::enlist(Ticket ticket) noexcept {
  if (!descriptor_ || pause_.declines_to_enlist()) return false;
  Descriptor::Side& side = descriptor_->side(direction_);
  const Locked held(side.lock);
  if (side.ready || descriptor_->error()) return false;
  if (direction_ == Direction::read && descriptor_->ahead.size() >= bytes_wanted()) return false;
  if (const auto expected = descriptor_->expect(direction_, coverage_, looks_); !expected) {
    result_ = failure(expected.error());
    cannot_wait_ = true;
    return false;
  }
  in_flight_.begin();
  count_up(looks_);
  side.waiters.push_back(waiter_, ticket);
  return true;
}

void DescriptorOperation::withdraw() noexcept {
  in_flight_.end();
  Descriptor::Side& side = descriptor_->side(direction_);
  const Locked held(side.lock);
  side.waiters.remove(waiter_);
  count_up(side.losses);
}

WaitTarget DescriptorOperation::describe() const {
  return {WaitKind::io, descriptor_.get(),
          std::string(verb_) + " fd " + std::to_string(descriptor_->number())};
}

Result<std::size_t> DescriptorOperation::finish(Outcome outcome) noexcept {
  looks_ = 0;
  waiter_.room = {};
  waiter_.is_alone = false;
  if (outcome != Outcome::ready) return failure(to_error(outcome));
  return result_;
}

Result<void> DescriptorOperation::finish_without_count(Outcome outcome) noexcept {
  const Result<std::size_t> result = finish(outcome);
  if (!result) return failure(result.error());
  return {};
}

}  // namespace weft::reactor::detail

namespace weft::io {

Handle& Handle::operator=(Handle&& other) noexcept {
  if (this != &other) {
    close();
    descriptor_ = std::move(other.descriptor_);
  }
  return *this;
}

void Handle::close() noexcept {
  // A waiter that this wakes may destroy the handle.
  if (const auto descriptor = descriptor_) descriptor->close();
}

bool Handle::is_open() const noexcept { return descriptor_ && descriptor_->number() >= 0; }

int Handle::native_handle() const noexcept {
  if (!descriptor_) return -1;
  descriptor_->expose();
  return descriptor_->number();
}

}  // namespace weft::io
