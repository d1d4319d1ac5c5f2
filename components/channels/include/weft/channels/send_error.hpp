#pragma once

#include <weft/core/result.hpp>

#include <expected>
#include <system_error>

namespace weft {

/// Why a send failed, with the value that it did not deliver.
template <class T>
struct SendError {
  std::error_code code;
  T value;

  /// So that `sent.error() == Errc::closed` reads as it does for a `Result`.
  friend bool operator==(const SendError& error, Errc expected) noexcept {
    return error.code == expected;
  }
};

template <class T>
using SendResult = std::expected<void, SendError<T>>;

namespace detail {

template <class T>
[[gnu::cold]] SendResult<T> hand_back(std::error_code code, T& value) {
  return SendResult<T>(std::unexpect, SendError<T>{code, std::move(value)});
}

}  // namespace detail
}  // namespace weft
