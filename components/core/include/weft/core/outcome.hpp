#pragma once

#include <weft/core/result.hpp>

#include <cstdint>

namespace weft {

/// Why a wait was claimed.
enum class Outcome : std::uint8_t {
  ready,      ///< The operation finished, and holds its result.
  closed,     ///< The waker found that it can never finish.
  cancelled,  ///< The task was asked to stop; the operation did nothing.
  timed_out,  ///< The deadline passed; the operation did nothing.
  retry,      ///< Worth another `try_complete`. Never passed to `take`.
};

/// The error that an outcome stands for; none for `ready`.
std::error_code to_error(Outcome outcome) noexcept;

/// The result of an operation that has no value to give.
inline Result<void> to_result(Outcome outcome) noexcept {
  if (outcome == Outcome::ready) return {};
  return std::unexpected(to_error(outcome));
}

}  // namespace weft
