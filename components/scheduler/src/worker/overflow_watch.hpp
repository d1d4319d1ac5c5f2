#pragma once

#include <cstddef>
#include <memory>

namespace weft::detail {

/// While it lives, a fiber that overflows its stack on this thread dies with a message. Other
/// faults go to the handler that was there before the first of these was made.
class OverflowWatch {
 public:
  OverflowWatch();
  OverflowWatch(const OverflowWatch&) = delete;
  OverflowWatch& operator=(const OverflowWatch&) = delete;
  ~OverflowWatch();

 private:
  std::unique_ptr<std::byte[]> signal_stack_;  // null if the thread had one
};

}  // namespace weft::detail
