#pragma once

#include <weft/core/detail/causes.hpp>
#include <weft/core/detail/fallible.hpp>

#include <source_location>
#include <string_view>
#include <utility>

namespace weft {

/// What `unwrap` throws. `what()` is safe to print, and reads "main.cpp:7: listening: Address
/// already in use". For a task's exception, `code()` is that exception's if it is a
/// `std::system_error`, and otherwise `Errc::failed`.
class UnwrapError : public std::system_error, public detail::Explained {
 public:
  UnwrapError(std::error_code code, std::string text, std::source_location where,
              std::exception_ptr cause = nullptr)
      : std::system_error(code),
        Explained(std::move(text)),
        where_(where),
        cause_(std::move(cause)) {}

  const char* what() const noexcept override { return explanation(); }
  /// The call of `unwrap`.
  std::source_location where() const noexcept { return where_; }
  /// What the joined task threw, or null.
  std::exception_ptr cause() const noexcept { return cause_; }

 private:
  std::source_location where_;
  std::exception_ptr cause_;
};

namespace detail {

[[noreturn]] void throw_unwrap_error(std::error_code code, const std::exception_ptr& cause,
                                     std::string_view message, std::string_view doing,
                                     std::source_location where);

struct Unwrap {
  template <Fallible Given>
  decltype(auto) operator()(Given&& result, std::string_view doing = {},
                            std::source_location where = std::source_location::current()) const {
    using Value = typename std::remove_cvref_t<Given>::value_type;
    if (!result) [[unlikely]] {
      fail(result.error(), doing, where);
    }
    if constexpr (std::is_void_v<Value>) {
      return;
    } else if constexpr (std::is_lvalue_reference_v<Given>) {
      return *result;
    } else {
      return Value(*std::forward<Given>(result));
    }
  }

 private:
  template <class Error>
  [[noreturn]] static void fail(const Error& error, std::string_view doing,
                                std::source_location where) {
    const std::error_code code = detail::code_of(error);
    if constexpr (requires { error.exception(), error.message(); }) {
      throw_unwrap_error(code, error.exception(), error.message(), doing, where);
    } else {
      throw_unwrap_error(code, nullptr, printable_message(code), doing, where);
    }
  }

  static std::string printable_message(std::error_code code);
};

}  // namespace detail

/// `unwrap(result)`, or `unwrap(result, "what was being done")`, gives the value of a `Result`, a
/// join, a send or a broadcast: by reference from a variable, and otherwise by value. On failure it
/// throws `UnwrapError`. One that a joined task threw is passed on as it is.
///
/// It is an object, so that it never competes with a function of yours by the same name.
inline constexpr detail::Unwrap unwrap;

}  // namespace weft
