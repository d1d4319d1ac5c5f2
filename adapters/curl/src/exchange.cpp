#include "exchange.hpp"

#include <weft/reactor/address.hpp>

#include <algorithm>
#include <cstdlib>

namespace weft::curl {
namespace {

bool is_same_name(std::string_view one, std::string_view other) noexcept {
  const auto lower = [](char letter) {
    return letter >= 'A' && letter <= 'Z' ? letter + 'a' - 'A' : letter;
  };
  return std::ranges::equal(one, other, {}, lower, lower);
}

}  // namespace

std::optional<std::string_view> Response::header(std::string_view name) const noexcept {
  for (const Header& each : headers) {
    if (is_same_name(each.name, name)) return each.value;
  }
  return std::nullopt;
}

namespace detail {
namespace {

constexpr std::size_t most_header_bytes = std::size_t{256} << 10;

std::error_code invalid() noexcept { return {EINVAL, std::system_category()}; }

bool is_token(std::string_view text) noexcept {
  return !text.empty() && std::ranges::all_of(text, [](char letter) {
    return letter > ' ' && letter < 127 &&
           !std::string_view("\"(),/:;<=>?@[\\]{}").contains(letter);
  });
}

std::string_view trimmed(std::string_view text) noexcept {
  text.remove_prefix(std::min(text.find_first_not_of(" \t\r\n"), text.size()));
  return text.substr(0, text.find_last_not_of(" \t\r\n") + 1);
}

std::string part_of(CURLU* url, CURLUPart part) {
  char* text = nullptr;
  curl_url_get(url, part, &text, CURLU_DEFAULT_PORT);
  const std::unique_ptr<char, decltype(&curl_free)> owned(text, curl_free);
  return text ? text : "";
}

bool may_use_proxy(const ClientOptions& options) noexcept {
  if (options.proxy) return !options.proxy->empty();
  const std::array names{"http_proxy", "https_proxy", "HTTPS_PROXY", "all_proxy", "ALL_PROXY"};
  return std::ranges::any_of(names, [](const char* name) { return std::getenv(name) != nullptr; });
}

HttpVersion version_of(long number) noexcept {
  switch (number) {
    case CURL_HTTP_VERSION_1_0:
      return HttpVersion::http_1_0;
    case CURL_HTTP_VERSION_2_0:
      return HttpVersion::http_2;
    case CURL_HTTP_VERSION_3:
      return HttpVersion::http_3;
    default:
      return HttpVersion::http_1_1;
  }
}

}  // namespace

Exchange::Exchange(const Request& request) : request_(request), handle_(curl_easy_init()) {
  if (!handle_) throw std::bad_alloc();
}

void Exchange::set(CURLoption option, auto value) {
  const CURLcode code = curl_easy_setopt(handle(), option, value);
  if (code != CURLE_OK && !error_) error_ = to_error(code);
}

void Exchange::append(List& list, const std::string& line) {
  curl_slist* head = curl_slist_append(list.get(), line.c_str());
  if (!head) throw std::bad_alloc();
  if (!list) list.reset(head);
}

Result<void> Exchange::prepare(const ClientOptions& options) {
  set(CURLOPT_ERRORBUFFER, explanation_.data());
  set_url(options);
  set(CURLOPT_FOLLOWLOCATION, request_.max_redirects > 0 ? 1L : 0L);
  set_method_and_body();
  set_headers();
  set(CURLOPT_PROTOCOLS_STR, "http,https");
  set(CURLOPT_MAXREDIRS, long{request_.max_redirects});
  set(CURLOPT_ACCEPT_ENCODING, "");
  if (options.proxy) set(CURLOPT_PROXY, options.proxy->c_str());
  if (!options.authorities_file.empty()) {
    set(CURLOPT_CAINFO, options.authorities_file.c_str());
    // Not every TLS library has a folder of them.
    curl_easy_setopt(handle(), CURLOPT_CAPATH, static_cast<const char*>(nullptr));
  }
  set(CURLOPT_WRITEFUNCTION, &Exchange::on_body);
  set(CURLOPT_WRITEDATA, this);
  set(CURLOPT_HEADERFUNCTION, &Exchange::on_header);
  set(CURLOPT_HEADERDATA, this);
  if (error_) return std::unexpected(error_);
  if (request_.configure) request_.configure(handle());
  return {};
}

void Exchange::set_url(const ClientOptions& options) {
  const std::unique_ptr<CURLU, decltype(&curl_url_cleanup)> url(curl_url(), curl_url_cleanup);
  if (!url) throw std::bad_alloc();
  if (request_.url.contains('\0') || curl_url_set(url.get(), CURLUPART_URL, request_.url.c_str(),
                                                  CURLU_NON_SUPPORT_SCHEME) != CURLUE_OK) {
    error_ = to_error(CURLE_URL_MALFORMAT);
    return;
  }
  const std::string scheme = part_of(url.get(), CURLUPART_SCHEME);
  if (scheme != "http" && scheme != "https") error_ = to_error(CURLE_UNSUPPORTED_PROTOCOL);
  set(CURLOPT_URL, request_.url.c_str());
  // Wait to see whether a connection that is being made has HTTP/2. A TLS handshake tells, but
  // without one, libcurl would wait for the first response.
  set(CURLOPT_PIPEWAIT, scheme == "https" ? 1L : 0L);

  const std::string host = part_of(url.get(), CURLUPART_HOST);
  const bool is_ascii = std::ranges::all_of(host, [](char letter) { return (letter & 0x80) == 0; });
  // libcurl answers for these by itself.
  const bool is_known = host.starts_with('[') || net::Address::parse(host + ":1") ||
                        host == "localhost" || host.ends_with(".localhost");
  if (is_ascii && !is_known && !request_.configure && !may_use_proxy(options)) {
    host_to_look_up_ = host + ':' + part_of(url.get(), CURLUPART_PORT);
  }
}

void Exchange::use_addresses(const std::string& entry) {
  append(addresses_, entry);
  set(CURLOPT_RESOLVE, addresses_.get());
}

void Exchange::set_method_and_body() {
  const std::string& method = request_.method;
  const bool has_body =
      !request_.body.empty() || method == "POST" || method == "PUT" || method == "PATCH";
  if (has_body) {
    set(CURLOPT_POSTFIELDSIZE_LARGE, static_cast<curl_off_t>(request_.body.size()));
    set(CURLOPT_POSTFIELDS, request_.body.data());
  }
  if (method.empty() || method == (has_body ? "POST" : "GET")) return;
  if (!is_token(method) && !error_) error_ = invalid();
  if (method == "HEAD") return set(CURLOPT_NOBODY, 1L);
  set(CURLOPT_CUSTOMREQUEST, method.c_str());
  // At a redirect libcurl would keep this word but drop the body, and so store an empty PUT.
  set(CURLOPT_FOLLOWLOCATION, 0L);
}

void Exchange::set_headers() {
  for (const auto& [name, value] : request_.headers) {
    // A line break would let a value add headers, or a request, of its own.
    const bool is_valid =
        is_token(name) && value.find_first_of(std::string_view("\r\n\0", 3)) == std::string::npos;
    if (!is_valid && !error_) error_ = invalid();
    append(headers_, trimmed(value).empty() ? name + ';' : (name + ": ").append(value));
  }
  // libcurl would call every body a form, and wait a second for leave to send a large one.
  for (const std::string name : {"Content-Type", "Expect"}) {
    const auto is_it = [&](const Header& header) { return is_same_name(header.name, name); };
    if (std::ranges::none_of(request_.headers, is_it)) append(headers_, name + ':');
  }
  set(CURLOPT_HTTPHEADER, headers_.get());
}

std::size_t Exchange::on_body(char* data, std::size_t /*one*/, std::size_t size,
                              void* self) noexcept {
  Exchange& exchange = *static_cast<Exchange*>(self);
  std::string& body = exchange.response_.body;
  try {
    if (size > exchange.request_.max_body - body.size()) {
      exchange.error_ = io::IoErrc::too_large;
    } else {
      body.append(data, size);
    }
  } catch (const std::bad_alloc&) {
    exchange.error_ = to_error(CURLE_OUT_OF_MEMORY);
  }
  return exchange.error_ ? CURL_WRITEFUNC_ERROR : size;
}

std::size_t Exchange::on_header(char* data, std::size_t /*one*/, std::size_t size,
                                void* self) noexcept {
  Exchange& exchange = *static_cast<Exchange*>(self);
  try {
    exchange.header_bytes_ += size;
    if (exchange.header_bytes_ > most_header_bytes) {
      exchange.error_ = io::IoErrc::too_large;
    } else {
      exchange.add_header({data, size});
    }
  } catch (const std::bad_alloc&) {
    exchange.error_ = to_error(CURLE_OUT_OF_MEMORY);
  }
  return exchange.error_ ? CURL_WRITEFUNC_ERROR : size;
}

void Exchange::add_header(std::string_view line) {
  std::vector<Header>& headers = response_.headers;
  if (line.starts_with("HTTP/")) {
    headers.clear();  // Those were a redirect's, or a proxy's.
  } else if (line.starts_with(' ') || line.starts_with('\t')) {
    if (!headers.empty()) headers.back().value.append(" ").append(trimmed(line));
  } else if (const std::size_t colon = line.find(':'); colon != std::string_view::npos) {
    headers.push_back(
        {std::string(line.substr(0, colon)), std::string(trimmed(line.substr(colon + 1)))});
  }
}

Result<Response> Exchange::finish(Result<void> transferred) {
  const auto number = [&](CURLINFO what) {
    long value = 0;
    curl_easy_getinfo(handle(), what, &value);
    return value;
  };
  if (error_) return std::unexpected(error_);
  if (!transferred) {
    const auto cause = static_cast<int>(number(CURLINFO_OS_ERRNO));
    // libcurl 7 calls it a failed send if the connection was to replace one that had gone stale.
    const bool has_cause = cause != 0 && (transferred.error() == to_error(CURLE_COULDNT_CONNECT) ||
                                          transferred.error() == to_error(CURLE_SEND_ERROR));
    return std::unexpected(has_cause ? std::error_code(cause, std::system_category())
                                     : transferred.error());
  }
  response_.status = static_cast<int>(number(CURLINFO_RESPONSE_CODE));
  response_.version = version_of(number(CURLINFO_HTTP_VERSION));
  response_.reused_connection = number(CURLINFO_NUM_CONNECTS) == 0;
  const char* url = nullptr;
  curl_easy_getinfo(handle(), CURLINFO_EFFECTIVE_URL, &url);
  response_.url = url ? url : "";
  return std::move(response_);
}

}  // namespace detail
}  // namespace weft::curl
