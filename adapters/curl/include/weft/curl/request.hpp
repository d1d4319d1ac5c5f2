#pragma once

#include <curl/curl.h>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace weft::curl {

struct Header {
  std::string name{};
  std::string value{};
};

struct Request {
  /// `http` or `https`.
  std::string url{};
  /// Empty: `GET`, or `POST` if there is a body.
  std::string method{};
  std::vector<Header> headers{};
  std::string body{};
  /// How many redirects to follow. With 0, or a method other than GET, HEAD and POST, a redirect
  /// is the response.
  unsigned max_redirects = 10;
  /// Of the response's body, after decompression.
  std::size_t max_body = std::size_t{64} << 20;
  /// Is called last, to set any other option. It must leave the callbacks for the body and the
  /// headers alone.
  std::function<void(CURL*)> configure{};
};

enum class HttpVersion : std::uint8_t { http_1_0, http_1_1, http_2, http_3 };

/// Any complete answer, also one whose status is an error.
struct Response {
  /// The first with that name, in any case.
  std::optional<std::string_view> header(std::string_view name) const noexcept;

  int status = 0;
  std::vector<Header> headers{};
  std::string body{};
  /// After any redirects.
  std::string url{};
  HttpVersion version = HttpVersion::http_1_1;
  /// Whether it needed no new connection.
  bool reused_connection = false;
};

}  // namespace weft::curl
