#pragma once

// The results whose failure weft understands: `Result`, and those of a join, a send or a broadcast.

#include <weft/core/result.hpp>

#include <concepts>
#include <type_traits>

namespace weft::detail {

inline std::error_code code_of(std::error_code error) noexcept { return error; }

template <class Error>
  requires std::same_as<decltype(Error::code), std::error_code>
std::error_code code_of(const Error& error) noexcept {
  return error.code;
}

template <class Error>
  requires requires(const Error& error) {
    { error.code() } -> std::convertible_to<std::error_code>;
  }
std::error_code code_of(const Error& error) noexcept {
  return error.code();
}

template <class T>
inline constexpr bool is_expected = false;
template <class T, class Error>
inline constexpr bool is_expected<std::expected<T, Error>> = true;

template <class T>
concept Fallible = is_expected<std::remove_cvref_t<T>> &&
                   requires(const T& result) { detail::code_of(result.error()); };

template <class T>
struct SuccessType {
  using Type = T;
};
template <Fallible T>
struct SuccessType<T> {
  using Type = typename T::value_type;
};

/// `T`, or its value if it is a result.
template <class T>
using SuccessOf = typename SuccessType<T>::Type;

}  // namespace weft::detail
