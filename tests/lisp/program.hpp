#pragma once

#include <gtest/gtest.h>

#include "interpreter.hpp"

#define EXPECT_CONTAINS(text, part) EXPECT_PRED_FORMAT2(::testing::IsSubstring, part, text)

namespace lisp::testing {

/// A collection at every allocation, each one verified.
inline const gc::HeapOptions stressed{.markers = 1, .stress = true, .verify = true};

/// Overflowing a larger stack is slow under sanitizers.
inline weft::Config two_workers() { return {.workers = 2, .stack_size = std::size_t{512} << 10}; }

/// An interpreter whose printed lines come out of a channel.
class Program {
 public:
  explicit Program(const gc::HeapOptions& options = stressed)
      : interpreter(
            "t.lisp", [this](const std::string& line) { (void)lines_.first.try_send(line); },
            options) {}

  /// The value as text, or else the error.
  std::string run(std::string_view source, weft::Config config = two_workers()) {
    config.plugins = interpreter.config().plugins;
    std::string shown;
    try {
      weft::run(config, [&] { append_text(shown, interpreter.run(source)->value); });
    } catch (const std::exception& error) {
      shown = error.what();
    }
    return shown;
  }

  std::string next_line() const { return lines_.second.recv().value(); }

  Interpreter interpreter;

 private:
  std::pair<weft::Sender<std::string>, weft::Receiver<std::string>> lines_ =
      weft::unbounded_channel<std::string>();
};

}  // namespace lisp::testing
