#include <weft/reactor/detail/writing.hpp>

#include <sys/socket.h>
#include <sys/uio.h>
#include <algorithm>

#include "descriptor.hpp"
#include "platform/system.hpp"
#include "reactor.hpp"

namespace weft::reactor::detail {
namespace {

Result<std::size_t> write_some(Descriptor& descriptor, io::Bytes head,
                               std::span<const io::Bytes> tail, std::size_t room) {
  const int fd = descriptor.number();
  const bool is_socket = descriptor.type() != Descriptor::Type::other;
  if (is_socket && tail.empty() && head.size() > 0) {
    const std::size_t size = std::min(head.size(), room);
    return system_call([&] { return ::send(fd, head.data(), size, MSG_NOSIGNAL); });
  }
  const SharedEnd* shared = descriptor.shared_end.get();
  if (shared) room = std::min(room, shared->longest_write());
  std::array<iovec, 64> pieces;
  std::size_t count = 0;
  const auto add = [&](io::Bytes piece) {
    const std::size_t size = std::min(piece.size(), room);
    if (size > 0) pieces[count++] = {const_cast<std::byte*>(piece.data()), size};
    room -= size;
  };
  add(head);
  for (std::size_t next = 0; next < tail.size() && count < pieces.size(); ++next) add(tail[next]);
  if (count == 0) return 0;
  if (shared) return shared->write(fd, std::span(pieces).first(count));
  if (!is_socket) return write_without_sigpipe(fd, std::span(pieces).first(count));
  msghdr message{};
  message.msg_iov = pieces.data();
  message.msg_iovlen = static_cast<decltype(message.msg_iovlen)>(count);
  return system_call([&] { return ::sendmsg(fd, &message, MSG_NOSIGNAL); });
}

}  // namespace

bool Writing::try_alone() {
  // Only a reply, so that a run of writes does not wait for the other tasks at each.
  Reactor* reactor =
      descriptor_ && descriptor_->take_has_received() ? Reactor::of_this_worker() : nullptr;
  if (!reactor || !reactor->should_batch_reply() || !has_time_to_batch() || !gather())
    return try_complete();
  batch_ = Batch::wanted;
  return false;
}

bool Writing::gather() {
  std::size_t size = head_.size();
  for (const io::Bytes& piece : tail_) {
    size += piece.size();
    if (size > Descriptor::longest_batched) break;
  }
  if (size == 0 || size > Descriptor::longest_batched) return false;
  send_.bytes = head_;
  if (tail_.empty()) return true;
  joined_pieces_ = std::make_unique_for_overwrite<std::byte[]>(size);
  std::byte* end = std::copy_n(head_.data(), head_.size(), joined_pieces_.get());
  for (const io::Bytes& piece : tail_) end = std::copy_n(piece.data(), piece.size(), end);
  send_.bytes = {joined_pieces_.get(), size};
  return true;
}

bool Writing::enlist(Ticket ticket) noexcept {
  if (batch_ != Batch::wanted) return DescriptorOperation::enlist(ticket);
  // The send never waits for room, so the wait is decided now, and nothing interrupts it.
  if (!ticket.claim(Outcome::retry)) return true;
  batch_ = Batch::joined;
  in_flight_.begin();
  Reactor& reactor = *Reactor::of_this_worker();
  send_ = {descriptor_.get(), &reactor, send_.bytes, ticket, -ECANCELED};
  descriptor_->defer(send_) ? reactor.submit(send_) : ticket.wake();
  return true;
}

bool Writing::try_complete() {
  if (std::exchange(batch_, Batch::none) == Batch::joined && !Request::did_nothing(send_.result)) {
    in_flight_.end();
    result_ = Request::to_result(send_.result);
    if (!result_ || !whole_ || advance(*result_)) return true;
  }
  return DescriptorOperation::try_complete();
}

Result<std::size_t> Writing::attempt(Descriptor& descriptor) {
  for (StepBudget budget; !budget.is_spent();) {
    // A single call, too, goes on for as long as the peer makes room.
    const std::size_t most = whole_ ? budget.bytes_left() : longest_transfer;
    const auto count = write_some(descriptor, head_, tail_, most);
    if (!count || !whole_ || advance(*count)) return count;
    budget.spend(*count);
  }
  pause_.begin();
  return failure(EAGAIN);
}

bool Writing::advance(std::size_t count) noexcept {
  written_ += count;
  for (; count >= head_.size() && !tail_.empty(); tail_ = tail_.subspan(1)) {
    count -= std::exchange(head_, tail_.front()).size();
  }
  head_ = head_.after(count);
  return head_.size() == 0;
}

}  // namespace weft::reactor::detail
