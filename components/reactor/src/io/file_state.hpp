#pragma once

#include <weft/core/spin_lock.hpp>

#include <unistd.h>
#include <atomic>
#include <cstdint>
#include <memory>
#include <optional>

#include "fd.hpp"
#include "locked.hpp"

namespace weft::reactor::detail {

/// Each transfer shares the descriptor, so closing the file never frees a number that is in use.
class FileState {
 public:
  /// `offset` is the descriptor's, if others may share that.
  FileState(OwnedFd fd, bool append, std::optional<std::uint64_t> offset = std::nullopt)
      : appends(append),
        position(offset.value_or(0)),
        shared_offset_(offset),
        fd_(std::make_shared<OwnedFd>(std::move(fd))) {}

  /// Null once closed.
  std::shared_ptr<const OwnedFd> share() const noexcept {
    const Locked held(lock_);
    return fd_;
  }

  void close() noexcept {
    Locked held(lock_);
    const std::shared_ptr<const OwnedFd> closing = std::move(fd_);
    held.unlock();
    if (closing && shared_offset_ && *shared_offset_ != position) seek_to_position(*closing);
  }

  Result<int> release() noexcept {
    const Locked held(lock_);
    if (!fd_) return failure(Errc::closed);
    if (fd_.use_count() > 1) return failure(EBUSY);
    seek_to_position(*fd_);
    return std::exchange(fd_, nullptr)->release();
  }

  const bool appends;
  std::atomic<std::uint64_t> position;

 private:
  void seek_to_position(const OwnedFd& fd) const noexcept {
    ::lseek(fd.get(), static_cast<off_t>(position.load()), SEEK_SET);
  }

  const std::optional<std::uint64_t> shared_offset_;
  mutable SpinLock lock_;
  std::shared_ptr<OwnedFd> fd_ WEFT_GUARDED_BY(lock_);
};

}  // namespace weft::reactor::detail
