#pragma once

#include <cstddef>
#include <memory>
#include <span>

namespace weft::detail {

/// While it lives, a fiber that overflows its stack on this thread dies with a message. Other
/// faults go to the handler that was there before the first of these was made.
class OverflowWatch {
 public:
  OverflowWatch();
  OverflowWatch(const OverflowWatch&) = delete;
  OverflowWatch& operator=(const OverflowWatch&) = delete;
  ~OverflowWatch();

  /// Empty if the thread had one already.
  std::span<const std::byte> signal_stack() const noexcept {
    return {signal_stack_.get(), signal_stack_ ? signal_stack_size : 0};
  }

 private:
  static constexpr std::size_t signal_stack_size = 128 << 10;

  std::unique_ptr<std::byte[]> signal_stack_;  // null if the thread had one
};

}  // namespace weft::detail
