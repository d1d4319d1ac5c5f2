#pragma once

#include <weft/core/spin_lock.hpp>

#include <atomic>
#include <cstdint>
#include <memory>
#include <mutex>

#include "fd.hpp"

namespace weft::reactor::detail {

/// Each transfer shares the descriptor, so closing the file never frees a number that is in use.
class FileState {
 public:
  FileState(OwnedFd fd, bool append)
      : appends(append), fd_(std::make_shared<const OwnedFd>(std::move(fd))) {}

  /// Null once closed.
  std::shared_ptr<const OwnedFd> share() const noexcept {
    const std::lock_guard held(lock_);
    return fd_;
  }

  void close() noexcept {
    std::shared_ptr<const OwnedFd> closing;
    const std::lock_guard held(lock_);
    closing.swap(fd_);
  }

  const bool appends;
  std::atomic<std::uint64_t> position{0};

 private:
  mutable SpinLock lock_;
  std::shared_ptr<const OwnedFd> fd_;
};

}  // namespace weft::reactor::detail
