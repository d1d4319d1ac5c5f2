#pragma once

#include <weft/core/detail/access.hpp>
#include <weft/core/detail/causes.hpp>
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
  /// From a `TaskGroup` or `call_blocking`, also the error of a `Result` that the task returned.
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
  friend const std::shared_ptr<const detail::Failure>& failure_of(const JoinError& error) noexcept {
    return error.failure_;
  }
  explicit JoinError(std::shared_ptr<const detail::Failure> failure) noexcept
      : code_(Errc::failed), failure_(std::move(failure)) {}

  std::error_code code_;
  std::shared_ptr<const detail::Failure> failure_;
};

}  // namespace weft

/// What `join().value()` throws. Unlike the general one, its `what()` has the cause.
template <>
class std::bad_expected_access<weft::JoinError> : public std::bad_expected_access<void>,
                                                  public weft::detail::Explained {
 public:
  // Out of line, so that `value()` stays small enough to be inlined.
  [[gnu::noinline, gnu::cold]] explicit bad_expected_access(weft::JoinError error)
      : Explained(error.exception(), error.message()), error_(std::move(error)) {}

  const char* what() const noexcept override { return explanation(); }
  weft::JoinError& error() & noexcept { return error_; }
  const weft::JoinError& error() const& noexcept { return error_; }
  weft::JoinError&& error() && noexcept { return std::move(error_); }
  const weft::JoinError&& error() const&& noexcept { return std::move(error_); }

 private:
  weft::JoinError error_;
};
