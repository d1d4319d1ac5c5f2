#pragma once

#include <weft/core/printable.hpp>

#include <exception>
#include <string>
#include <string_view>

namespace weft {
struct TaskSnapshot;
}

namespace weft::detail {

/// Writes "weft: <message>" to standard error, in one piece.
void report(std::string_view message) noexcept;

/// Reports misuse that cannot be returned or thrown, and aborts.
[[noreturn]] void fatal(std::string_view message) noexcept;

/// `printable`, in double quotes, which are escaped inside.
std::string in_quotes(std::string_view text);

/// The exception's `what()`, printable.
std::string describe_exception(const std::exception_ptr& exception);

/// `task 9 "parser" (spawned at a.cpp:12)`
std::string describe_task(const TaskSnapshot& task);

}  // namespace weft::detail
