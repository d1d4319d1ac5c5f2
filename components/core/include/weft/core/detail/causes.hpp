#pragma once

// Keeping the cause of a failure readable while it travels as an exception.

#include <weft/core/detail/language.hpp>

#include <exception>
#include <memory>
#include <string>

namespace weft::detail {

/// A base of weft's exceptions whose text is printable already, and may have several lines.
class Explained {
 public:
  /// A long text is cut, as it may be built into another, level upon level.
  explicit Explained(std::string text);
  /// Shares the text of `cause` if that is `Explained` too.
  Explained(const std::exception_ptr& cause, std::string text);

  const char* explanation() const noexcept { return text_->c_str(); }

 private:
  std::shared_ptr<const std::string> text_;
};

/// A cancelled task that unwraps a wait's result is only doing as it was asked.
bool only_says_cancelled(const std::exception_ptr& exception);

/// Rethrows. If the exception is from `Result::value()`, its `what()` now names the error.
[[noreturn]] void rethrow_explained(const std::exception_ptr& exception);

}  // namespace weft::detail
