#include <weft/curl/errors.hpp>

#include <string>

namespace weft::curl {
namespace {

class Category final : public std::error_category {
 public:
  const char* name() const noexcept override { return "curl"; }

  std::string message(int code) const override {
    return code >= 0 && code < CURL_LAST ? curl_easy_strerror(static_cast<CURLcode>(code))
                                         : "libcurl's error " + std::to_string(code);
  }

  std::error_condition default_error_condition(int code) const noexcept override {
    if (code == CURLE_OPERATION_TIMEDOUT) return std::errc::timed_out;
    return {code, *this};
  }
};

}  // namespace

const std::error_category& error_category() noexcept {
  // Never destroyed: threads may still make errors while the process exits.
  // NOLINTNEXTLINE(bugprone-unhandled-exception-at-new): once, and failing is rightly fatal
  static const auto* const category = new Category;
  return *category;
}

}  // namespace weft::curl
