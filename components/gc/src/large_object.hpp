#pragma once

#include <weft/gc/detail/type_info.hpp>

#include <atomic>
#include <cstddef>
#include <utility>

namespace weft::gc::detail {

class Collector;

/// The header of an object too big for a chunk. The two share one block from malloc.
struct LargeObject {
  /// The size of the block for an object of `bytes`.
  static std::size_t block_size(const TypeInfo& type, std::size_t bytes) noexcept;

  Collector& owner;
  const TypeInfo& type;
  std::byte* object;
  std::size_t bytes;  // of the block
  LargeObject* next = nullptr;
  std::atomic<bool> is_marked{false};
  bool is_abandoned = false;
};

class LargeList {
 public:
  LargeObject* front() const noexcept { return first_; }
  void push(LargeObject& large) noexcept { large.next = std::exchange(first_, &large); }
  /// Null if there is none.
  LargeObject* pop() noexcept { return first_ ? std::exchange(first_, first_->next) : nullptr; }
  void take_all(LargeList& other) noexcept {
    while (LargeObject* large = other.pop()) push(*large);
  }

 private:
  LargeObject* first_ = nullptr;
};

}  // namespace weft::gc::detail
