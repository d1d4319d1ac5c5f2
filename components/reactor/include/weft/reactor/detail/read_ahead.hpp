#pragma once

// The part of `io::BufferedReader` that does not depend on its source.

#include <weft/core/result.hpp>
#include <weft/reactor/detail/byte_queue.hpp>

#include <optional>
#include <string>

namespace weft::reactor::detail {

/// Each `take_` gives nothing if it needs more input, which `ended` rules out.
class ReadAhead {
 public:
  explicit ReadAhead(std::size_t max_line) noexcept : max_line_(max_line) {}

  std::optional<Result<std::string>> take_line(bool ended);
  std::optional<Result<std::size_t>> take_some(io::MutableBytes buffer, bool ended) noexcept;
  std::optional<Result<void>> take_exact(io::MutableBytes buffer, bool ended) noexcept;

  ByteQueue bytes;
  /// The operation that was tried last.
  const void* last_reader = nullptr;

 private:
  std::size_t max_line_;
  std::size_t searched_ = 0;  // so many bytes at the front hold no newline
};

}  // namespace weft::reactor::detail
