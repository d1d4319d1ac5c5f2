#include "io/shared_end.hpp"

#include <fcntl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <algorithm>
#include <atomic>
#include <vector>

#include "descriptor.hpp"
#include "lanes.hpp"
#include "platform/system.hpp"

namespace weft::reactor::detail {
namespace {

off_t size_of_file(int fd) noexcept {
  struct stat status{};
  ::fstat(fd, &status);
  return status.st_size;
}

}  // namespace

/// Bytes of a file, read without moving its position. So they are lost to nobody if the read that
/// wanted them is given up.
struct SharedEnd::Fetch {
  OwnedFd file;
  off_t start = 0;
  off_t size_before = 0;
  std::vector<std::byte> bytes = std::vector<std::byte>(longest_inline_copy);
  Result<std::size_t> count;
  /// Hands the rest from the pool's thread back to the readers.
  std::atomic<bool> is_done{false};
};

Result<std::size_t> SharedEnd::read(Descriptor& owner, io::MutableBytes buffer) noexcept {
  const int fd = owner.number();
  if (kind_ == Kind::file) return read_file(owner, buffer);
  if (kind_ == Kind::socket) {
    return system_call([&] { return ::recv(fd, buffer.data(), buffer.size(), MSG_DONTWAIT); });
  }
  if (kind_ == Kind::polled) {
    if (const auto ready = check_ready(fd, false); !ready) return ready;
  }
  return system_call([&] { return ::read(fd, buffer.data(), buffer.size()); });
}

Result<std::size_t> SharedEnd::write(int fd, std::span<iovec> pieces) const noexcept {
  if (kind_ == Kind::socket) {
    msghdr message{};
    message.msg_iov = pieces.data();
    message.msg_iovlen = static_cast<decltype(message.msg_iovlen)>(pieces.size());
    return system_call([&] { return ::sendmsg(fd, &message, MSG_DONTWAIT | MSG_NOSIGNAL); });
  }
  if (kind_ == Kind::polled) {
    if (const auto ready = check_ready(fd, true); !ready) return ready;
  }
  return write_without_sigpipe(fd, pieces);
}

void SharedEnd::close(int fd, std::size_t unread) noexcept {
  fetch_ = nullptr;
  if (kind_ == Kind::file && unread > 0) ::lseek(fd, -static_cast<off_t>(unread), SEEK_CUR);
  if (replaced_ < 0) return;
  // Not just closed, or the next file to be opened would get the number, and `printf`'s output.
  const auto null = owned(::open("/dev/null", O_RDWR | O_CLOEXEC));
  null ? ::dup2(null->get(), replaced_) : ::close(replaced_);
}

Result<std::size_t> SharedEnd::read_file(Descriptor& owner, io::MutableBytes buffer) noexcept {
  const int fd = owner.number();
  buffer = {buffer.data(), std::min(buffer.size(), longest_inline_copy)};
  if (fetch_ && !fetch_->is_done.load(std::memory_order_acquire)) return failure(EAGAIN);
  if (!fetch_) {
    // 0 need not be the end: some kernels answer so for pages that are not cached.
    if (const auto count = read_cached_next(fd, buffer); count && *count > 0) return count;
  }
  const off_t position = ::lseek(fd, 0, SEEK_CUR);
  if (position < 0 || (fetch_ && !fetch_->count && fetch_->count.error() == os_error(ESPIPE))) {
    // One of the kernel's streams, which only looks like a file.
    return system_call([&] { return ::read(fd, buffer.data(), buffer.size()); });
  }
  if (fetch_) {
    if (const auto count = take_fetched(fd, buffer, position); !must_wait(count)) return count;
  }
  const Result<void> started = start_fetch(owner, position);
  return failure(started ? os_error(EAGAIN) : started.error());
}

// `EAGAIN` if somebody else has since moved the position elsewhere, or the end.
Result<std::size_t> SharedEnd::take_fetched(int fd, io::MutableBytes buffer,
                                            off_t position) noexcept {
  auto fetched = std::exchange(fetch_, nullptr);
  if (fetched->count.value_or(0) == 0 && position == fetched->start) {
    return size_of_file(fd) == fetched->size_before ? fetched->count : failure(EAGAIN);
  }
  const off_t end = fetched->start + static_cast<off_t>(fetched->count.value_or(0));
  if (position < fetched->start || position >= end) return failure(EAGAIN);
  const off_t count = std::min(end - position, static_cast<off_t>(buffer.size()));
  std::copy_n(fetched->bytes.begin() + (position - fetched->start), count, buffer.data());
  ::lseek(fd, count, SEEK_CUR);
  if (position + count < end) fetch_ = std::move(fetched);
  return static_cast<std::size_t>(count);
}

Result<void> SharedEnd::start_fetch(Descriptor& owner, off_t position) noexcept {
  // Of its own, since the stream may be closed meanwhile.
  auto file = duplicate(owner.number());
  if (!file) return failure(file.error());
  auto fetch = std::make_shared<Fetch>();
  fetch->file = std::move(*file);
  fetch->start = position;
  const Result<void> posted = run_in_pool(Lane::files, [fetch, stream = owner.shared_from_this()] {
    fetch->size_before = size_of_file(fetch->file.get());
    fetch->count = system_call([&] {
      return ::pread(fetch->file.get(), fetch->bytes.data(), fetch->bytes.size(), fetch->start);
    });
    fetch->file = {};
    fetch->is_done.store(true, std::memory_order_release);
    stream->on_events(event::readable);
  });
  if (posted) fetch_ = std::move(fetch);
  return posted;
}

}  // namespace weft::reactor::detail
