#include <weft/reactor/detail/byte_queue.hpp>

#include <algorithm>
#include <cstring>
#include <utility>

namespace weft::reactor::detail {

ByteQueue& ByteQueue::operator=(ByteQueue&& other) noexcept {
  memory_ = std::move(other.memory_);
  capacity_ = std::exchange(other.capacity_, 0);
  begin_ = std::exchange(other.begin_, 0);
  end_ = std::exchange(other.end_, 0);
  return *this;
}

io::MutableBytes ByteQueue::prepare(std::size_t count) {
  if (capacity_ - end_ < count) {
    const std::size_t used = size();
    // Sliding is paid for by the bytes that were dropped; otherwise it would be quadratic.
    if (capacity_ - used >= count && begin_ >= used) {
      std::memcpy(memory_.get(), memory_.get() + begin_, used);
    } else {
      const std::size_t capacity = 2 * used + count;
      auto larger = std::make_unique_for_overwrite<char[]>(capacity);
      std::ranges::copy(view(), larger.get());
      memory_ = std::move(larger);
      capacity_ = capacity;
    }
    begin_ = 0;
    end_ = used;
  }
  return {memory_.get() + end_, count};
}

void ByteQueue::push_back(io::Bytes bytes) {
  std::copy_n(bytes.data(), bytes.size(), prepare(bytes.size()).data());
  commit(bytes.size());
}

void ByteQueue::push_front(io::Bytes bytes) {
  if (bytes.size() <= begin_) {
    begin_ -= bytes.size();
    std::copy_n(reinterpret_cast<const char*>(bytes.data()), bytes.size(), memory_.get() + begin_);
    return;
  }
  ByteQueue joined;
  joined.prepare(bytes.size() + size());
  joined.push_back(bytes);
  joined.push_back(view());
  *this = std::move(joined);
}

std::size_t ByteQueue::pop_front(io::MutableBytes buffer) noexcept {
  const std::size_t count = std::min(size(), buffer.size());
  if (count > 0) std::memcpy(buffer.data(), memory_.get() + begin_, count);
  drop_front(count);
  return count;
}

void ByteQueue::drop_front(std::size_t count) noexcept {
  begin_ += count;
  if (empty()) begin_ = end_ = 0;
}

void ByteQueue::shrink(std::size_t kept) noexcept {
  if (empty() && capacity_ > kept) *this = {};
}

}  // namespace weft::reactor::detail
