#include <weft/core/outcome.hpp>
#include <weft/core/result.hpp>

#include <string>

namespace weft {
namespace {

class Category final : public std::error_category {
 public:
  const char* name() const noexcept override { return "weft"; }

  std::string message(int code) const override {
    switch (static_cast<Errc>(code)) {
      case Errc::cancelled:
        return "cancelled";
      case Errc::timed_out:
        return "timed out";
      case Errc::closed:
        return "closed";
      case Errc::would_block:
        return "would block";
      case Errc::failed:
        return "the task or future failed";
      case Errc::lagged:
        return "the receiver fell behind and missed messages";
    }
    return "unknown weft error";
  }

  std::error_condition default_error_condition(int code) const noexcept override {
    switch (static_cast<Errc>(code)) {
      case Errc::cancelled:
        return std::errc::operation_canceled;
      case Errc::timed_out:
        return std::errc::timed_out;
      case Errc::would_block:
        return std::errc::operation_would_block;
      default:
        return {code, *this};
    }
  }
};

}  // namespace

const std::error_category& error_category() noexcept {
  // Never destroyed: threads may still make errors while the process exits.
  // NOLINTNEXTLINE(bugprone-unhandled-exception-at-new): once, and failing is rightly fatal
  static const auto* const category = new Category;
  return *category;
}

std::error_code to_error(Outcome outcome) noexcept {
  switch (outcome) {
    case Outcome::ready:
      return {};
    case Outcome::closed:
      return Errc::closed;
    case Outcome::cancelled:
      return Errc::cancelled;
    case Outcome::timed_out:
      return Errc::timed_out;
    case Outcome::retry:
      break;
  }
  return Errc::would_block;
}

}  // namespace weft
