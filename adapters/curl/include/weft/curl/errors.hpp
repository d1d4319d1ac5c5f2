#pragma once

#include <curl/curl.h>
#include <system_error>

namespace weft::curl {

/// libcurl's errors. The value is a `CURLcode`.
const std::error_category& error_category() noexcept;

/// For comparing, as in `result.error() == to_error(CURLE_TOO_MANY_REDIRECTS)`.
inline std::error_code to_error(CURLcode code) noexcept { return {code, error_category()}; }

}  // namespace weft::curl
