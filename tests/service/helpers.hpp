#pragma once

#include <weft/weft.hpp>

#include <gtest/gtest.h>

#include <string>
#include <vector>

namespace weft::testing {

using namespace std::chrono_literals;

/// Ends only by cancellation or a deadline.
inline Result<void> wait_for_ever() { return Parker().park(); }

template <class T = void>
Result<T> broken_pipe() {
  return std::unexpected(std::make_error_code(std::errc::broken_pipe));
}

/// Runs `work` in virtual time, and returns the exceptions that nobody took.
inline std::vector<std::string> run_virtually(const std::function<void()>& work) {
  std::vector<std::string> unseen;
  const auto note = [&](const JoinError& error) { unseen.push_back(error.message()); };
  weft::run({.mode = Mode::deterministic, .on_unhandled = note}, work);
  return unseen;
}

inline void run_threaded(const std::function<void()>& work) { weft::run({.workers = 3}, work); }

/// The text of the `Error` that `action` throws.
template <class Error>
std::string message_of(const std::function<void()>& action) {
  try {
    action();
  } catch (const Error& error) {
    return error.what();
  }
  return "(nothing was thrown)";
}

#define EXPECT_CONTAINS(text, part) EXPECT_PRED_FORMAT2(::testing::IsSubstring, part, text)

}  // namespace weft::testing
