#include <weft/curl/errors.hpp>

int main() {
  const std::error_code error = weft::curl::to_error(CURLE_URL_MALFORMAT);
  return error.message() == curl_easy_strerror(CURLE_URL_MALFORMAT) ? 0 : 1;
}
