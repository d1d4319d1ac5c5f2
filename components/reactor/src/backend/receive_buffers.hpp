#pragma once

#include <weft/reactor/bytes.hpp>

#include <liburing.h>
#include <sys/mman.h>

#include "fd.hpp"

namespace weft::reactor::detail {

/// The buffers that the kernel fills for one ring's receives. For the thread that polls.
class ReceiveBuffers {
 public:
  static constexpr std::uint16_t group = 0;

  ReceiveBuffers() = default;
  ReceiveBuffers(const ReceiveBuffers&) = delete;
  ReceiveBuffers& operator=(const ReceiveBuffers&) = delete;
  ~ReceiveBuffers() {
    if (memory_) ::munmap(memory_, mapped_size());
  }

  /// `count` is a power of two.
  Result<void> attach(io_uring& ring, unsigned count) noexcept {
    count_ = count;
    void* memory =
        ::mmap(nullptr, mapped_size(), PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (memory == MAP_FAILED) return failure(last_error());
    memory_ = static_cast<std::byte*>(memory);
    io_uring_buf_reg registration{};
    registration.ring_addr = reinterpret_cast<std::uintptr_t>(memory_);
    registration.ring_entries = count;
    registration.bgid = group;
    if (const int status = io_uring_register_buf_ring(&ring, &registration, 0); status < 0) {
      return failure(-status);
    }
    for (unsigned id = 0; id < count; ++id) give_back(id);
    return {};
  }

  io::Bytes filled(unsigned id, std::size_t size) const noexcept { return {buffer(id), size}; }

  // Not `io_uring_buf_ring_add`: compiled as C++, some kernel headers misplace the entries.
  void give_back(unsigned id) noexcept {
    io_uring_buf& entry = reinterpret_cast<io_uring_buf*>(memory_)[given_++ & (count_ - 1)];
    entry.addr = reinterpret_cast<std::uintptr_t>(buffer(id));
    entry.len = buffer_size;
    entry.bid = static_cast<std::uint16_t>(id);
    io_uring_buf_ring_advance(reinterpret_cast<io_uring_buf_ring*>(memory_), 1);
  }

  /// For when the kernel may still write to them.
  void leave_mapped() noexcept { memory_ = nullptr; }

 private:
  static constexpr std::size_t buffer_size = 4096;

  // The ring's entries come first, as they must start on a page.
  std::size_t mapped_size() const noexcept { return count_ * (sizeof(io_uring_buf) + buffer_size); }
  std::byte* buffer(unsigned id) const noexcept {
    return memory_ + count_ * sizeof(io_uring_buf) + id * buffer_size;
  }

  std::byte* memory_ = nullptr;
  unsigned count_ = 0;
  unsigned given_ = 0;
};

}  // namespace weft::reactor::detail
