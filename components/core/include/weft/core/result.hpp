#pragma once

#include <weft/core/detail/language.hpp>

#include <expected>
#include <system_error>

namespace weft {

/// Expected failures. The system's errors pass through in `std::system_category()`.
/// `cancelled`, `timed_out` and `would_block` also compare equal to their `std::errc` twins.
enum class Errc {
  cancelled = 1,  ///< The waiting task was asked to stop, or its `gc::Future` was cancelled.
  timed_out,      ///< A deadline passed first.
  closed,         ///< The channel, socket or other object is closed.
  would_block,    ///< A `try_` call could not finish without waiting.
  failed,         ///< A joined task ended with an exception, or a `gc::Future` with an error.
  lagged,         ///< A broadcast receiver fell behind, and missed messages.
};

const std::error_category& error_category() noexcept;

inline std::error_code make_error_code(Errc code) noexcept {
  return {static_cast<int>(code), error_category()};
}

template <class T>
using Result = std::expected<T, std::error_code>;

}  // namespace weft

template <>
struct std::is_error_code_enum<weft::Errc> : std::true_type {};
