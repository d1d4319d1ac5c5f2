#pragma once

#include <weft/core/detail/access.hpp>
#include <weft/core/result.hpp>
#include <weft/core/task_snapshot.hpp>

#include <exception>
#include <memory>
#include <span>
#include <string>

namespace weft {

namespace detail {
struct Failure;
}

/// Why a join gave no value. Immutable, and cheap to copy.
class JoinError {
 public:
  explicit JoinError(std::error_code code) noexcept : code_(code) {}

  /// `Errc::failed` if the task threw; `cancelled` or `timed_out` from an interrupted `select`.
  std::error_code code() const noexcept { return code_; }

  /// What the task threw, or null.
  std::exception_ptr exception() const noexcept;

  /// The task, its parent and so on, each with its name and spawn site. The chain ends after 32
  /// tasks, or before the first ancestor that had been joined or had ended detached.
  std::span<const TaskSnapshot> spawn_chain() const noexcept;

  /// The exception's text and the spawn chain, safe to print.
  std::string message() const;

  /// Throws the task's exception, or else a `std::system_error`.
  [[noreturn]] void rethrow() const;

  /// So that `joined.error() == Errc::failed` reads as it does for a `Result`.
  friend bool operator==(const JoinError& error, Errc expected) noexcept {
    return error.code_ == expected;
  }

 private:
  friend detail::Access;
  explicit JoinError(std::shared_ptr<const detail::Failure> failure) noexcept
      : code_(Errc::failed), failure_(std::move(failure)) {}

  std::error_code code_;
  std::shared_ptr<const detail::Failure> failure_;
};

}  // namespace weft
