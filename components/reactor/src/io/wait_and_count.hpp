#pragma once

#include <weft/core/wait.hpp>

namespace weft::reactor::detail {

/// Waits for a write, and says how much went out whether or not it failed.
template <class WriteOp>
Result<void> wait_and_count(WriteOp write, std::size_t* written) {
  const Result<void> result = weft::wait(write);
  if (written) *written = write.written();
  return result;
}

}  // namespace weft::reactor::detail
