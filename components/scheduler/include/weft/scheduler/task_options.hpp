#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

namespace weft {

/// When all three have work, a worker runs about eight high tasks to one normal, and one low task
/// in every 32.
enum class Priority : std::uint8_t { low, normal, high };

/// The texts are copied, and may be any bytes.
struct TaskOptions {
  std::string_view name{};
  Priority priority = Priority::normal;
  /// Runs it on this worker alone, at normal priority, even if the worker is stuck. A worker that
  /// does not exist is a `std::out_of_range`.
  std::optional<std::size_t> worker{};
  /// Shown instead of the C++ spawn site, for tasks of an interpreted language.
  std::string_view file{};
  std::uint32_t line = 0;
  /// The bytes of stack that it runs on, from 32 KiB to 1 GiB, rounded up by less than a quarter.
  /// Any other size is a `std::invalid_argument`, but 0 means `Config::stack_size`, or for a pool's
  /// job its thread's own stack. Children do not inherit it. If the system refuses the stack, the
  /// task fails with a `std::system_error` without running.
  std::size_t stack_size = 0;
};

}  // namespace weft
