#include <weft/core/wait.hpp>
#include <weft/reactor/stream.hpp>

#include <sys/socket.h>
#include <sys/uio.h>
#include <limits>

#include "descriptor.hpp"
#include "io/wait_and_count.hpp"
#include "platform/system.hpp"

namespace weft::io {
namespace {

using namespace reactor::detail;

// An idle connection keeps no more read-ahead memory than this.
constexpr std::size_t kept_ahead = 1024;
constexpr std::size_t read_chunk = 65536;

std::size_t take_ahead(Descriptor& descriptor, MutableBytes buffer) noexcept {
  const std::size_t count = descriptor.ahead.pop_front(buffer);
  descriptor.ahead.shrink(kept_ahead);
  return count;
}

/// Reads ahead until there are `wanted` bytes, and then says true; false at the end of the stream.
Result<bool> read_ahead(Descriptor& descriptor, std::size_t wanted) {
  ByteQueue& ahead = descriptor.ahead;
  while (ahead.size() < wanted) {
    const auto count =
        descriptor.read_fresh(ahead.prepare(std::min(wanted - ahead.size(), read_chunk)));
    if (!count) {
      ahead.shrink(kept_ahead);
      return failure(count.error());
    }
    if (*count == 0) return false;
    ahead.commit(*count);
  }
  return true;
}

Result<std::size_t> write_some(Descriptor& descriptor, Bytes head, std::span<const Bytes> tail) {
  const int fd = descriptor.number();
  const bool is_socket = descriptor.type() != Descriptor::Type::other;
  if (is_socket && tail.empty() && head.size() > 0) {
    const std::size_t size = std::min(head.size(), longest_transfer);
    return system_call([&] { return ::send(fd, head.data(), size, MSG_NOSIGNAL); });
  }
  std::array<iovec, 64> pieces;
  std::size_t count = 0;
  std::size_t room = longest_transfer;
  const auto add = [&](Bytes piece) {
    const std::size_t size = std::min(piece.size(), room);
    if (size > 0) pieces[count++] = {const_cast<std::byte*>(piece.data()), size};
    room -= size;
  };
  add(head);
  for (std::size_t next = 0; next < tail.size() && count < pieces.size(); ++next) add(tail[next]);
  if (count == 0) return 0;
  if (!is_socket) return write_without_sigpipe(fd, std::span(pieces).first(count));
  msghdr message{};
  message.msg_iov = pieces.data();
  message.msg_iovlen = static_cast<decltype(message.msg_iovlen)>(count);
  return system_call([&] { return ::sendmsg(fd, &message, MSG_NOSIGNAL); });
}

}  // namespace

Result<std::size_t> Read::attempt(Descriptor& descriptor) {
  if (buffer_.size() == 0 || !descriptor.ahead.empty()) return take_ahead(descriptor, buffer_);
  return descriptor.read_fresh({buffer_.data(), std::min(buffer_.size(), longest_transfer)});
}

Result<std::size_t> ReadExact::attempt(Descriptor& descriptor) {
  if (descriptor.ahead.empty() && buffer_.size() > 0 && buffer_.size() <= read_chunk) {
    // It usually comes in one piece, and then needs no copy.
    const auto count = descriptor.read_fresh(buffer_);
    if (!count || *count == buffer_.size()) return count;
    descriptor.ahead.push_back({buffer_.data(), *count});
  }
  const Result<bool> enough = read_ahead(descriptor, buffer_.size());
  if (!enough) return failure(enough.error());
  if (!*enough) return failure(IoErrc::end_of_stream);
  return take_ahead(descriptor, buffer_);
}

ReadAll::ReadAll(DescriptorPtr descriptor, std::size_t limit) noexcept
    : DescriptorOperation(std::move(descriptor), Direction::read, "read"),
      limit_(std::min(limit, std::numeric_limits<std::size_t>::max() - 1)) {}

Result<std::size_t> ReadAll::attempt(Descriptor& descriptor) {
  const Result<bool> too_much = read_ahead(descriptor, limit_ + 1);
  if (!too_much) return failure(too_much.error());
  if (*too_much) return failure(IoErrc::too_large);
  text_ = descriptor.ahead.view();
  descriptor.ahead = {};
  return text_.size();
}

Result<std::string> ReadAll::take(Outcome outcome) noexcept {
  if (const auto count = finish(outcome); !count) return failure(count.error());
  return std::move(text_);
}

Result<std::size_t> Write::attempt(Descriptor& descriptor) {
  return write_some(descriptor, head_, tail_);
}

Result<std::size_t> WriteAll::attempt(Descriptor& descriptor) {
  while (head_.size() > 0 || !tail_.empty()) {
    const auto count = write_some(descriptor, head_, tail_);
    if (!count) return count;
    written_ += *count;
    std::size_t left = *count;
    for (; left >= head_.size() && !tail_.empty(); tail_ = tail_.subspan(1)) {
      left -= std::exchange(head_, tail_.front()).size();
    }
    head_ = head_.after(left);
  }
  return written_;
}

Result<std::size_t> Stream::read(MutableBytes buffer) { return weft::wait(async_read(buffer)); }

Result<void> Stream::read_exact(MutableBytes buffer) {
  return weft::wait(async_read_exact(buffer));
}

Result<std::string> Stream::read_all(std::size_t limit) {
  return weft::wait(async_read_all(limit));
}

Result<std::size_t> Stream::write(Bytes data) { return weft::wait(async_write(data)); }

Result<std::size_t> Stream::write_vectored(std::span<const Bytes> pieces) {
  return weft::wait(async_write_vectored(pieces));
}

Result<void> Stream::write_all(Bytes data, std::size_t* written) {
  return wait_and_count(async_write_all(data), written);
}

Result<void> Stream::write_all_vectored(std::span<const Bytes> pieces, std::size_t* written) {
  return wait_and_count(async_write_all_vectored(pieces), written);
}

}  // namespace weft::io
