#pragma once

#include <weft/reactor/bytes.hpp>

#include <cstddef>
#include <memory>
#include <string_view>

namespace weft::reactor::detail {

/// Bytes that were read ahead, in one piece of memory that grows on demand.
class ByteQueue {
 public:
  ByteQueue() = default;
  ByteQueue(ByteQueue&& other) noexcept { *this = std::move(other); }
  ByteQueue& operator=(ByteQueue&& other) noexcept;

  std::size_t size() const noexcept { return end_ - begin_; }
  bool empty() const noexcept { return begin_ == end_; }
  std::string_view view() const noexcept { return {memory_.get() + begin_, size()}; }

  /// Room for `count` bytes at the back. `commit` says how many were filled.
  io::MutableBytes prepare(std::size_t count);
  void commit(std::size_t count) noexcept { end_ += count; }

  void push_back(io::Bytes bytes);
  void push_front(io::Bytes bytes);

  /// Moves as many as fit from the front into `buffer`.
  std::size_t pop_front(io::MutableBytes buffer) noexcept;
  void drop_front(std::size_t count) noexcept;

  /// Frees the memory if it is unused and larger than `kept`.
  void shrink(std::size_t kept) noexcept;

 private:
  std::unique_ptr<char[]> memory_;
  std::size_t capacity_ = 0;
  std::size_t begin_ = 0;
  std::size_t end_ = 0;
};

}  // namespace weft::reactor::detail
