#pragma once

#include <weft/curl/client.hpp>

#include <array>

namespace weft::curl::detail {

/// One request on an easy handle, and the response as it comes. It refers to the request.
class Exchange {
 public:
  explicit Exchange(const Request& request);
  Exchange(const Exchange&) = delete;
  Exchange& operator=(const Exchange&) = delete;

  [[nodiscard]] Result<void> prepare(const ClientOptions& options);
  /// As `host:port`. Empty if it needs no lookup, or if we cannot tell that it will be connected
  /// to.
  const std::string& host_to_look_up() const noexcept { return host_to_look_up_; }
  void use_addresses(const std::string& entry);

  CURL* handle() const noexcept { return handle_.get(); }
  /// Given how the transfer has ended.
  Result<Response> finish(Result<void> transferred);
  const char* explanation() const noexcept { return explanation_.data(); }

 private:
  struct Free {
    void operator()(curl_slist* list) const noexcept { curl_slist_free_all(list); }
    void operator()(CURL* handle) const noexcept { curl_easy_cleanup(handle); }
  };
  using List = std::unique_ptr<curl_slist, Free>;

  static void append(List& list, const std::string& line);
  static std::size_t on_body(char* data, std::size_t one, std::size_t size, void* self) noexcept;
  static std::size_t on_header(char* data, std::size_t one, std::size_t size, void* self) noexcept;

  /// Notes the first failure in `error_`.
  void set(CURLoption option, auto value);
  void set_url(const ClientOptions& options);
  void set_method_and_body();
  void set_headers();
  void add_header(std::string_view line);

  const Request& request_;
  Response response_;
  std::string host_to_look_up_;
  std::error_code error_;
  std::size_t header_bytes_ = 0;
  std::array<char, CURL_ERROR_SIZE> explanation_{};
  List headers_;
  List addresses_;
  std::unique_ptr<CURL, Free> handle_;
};

}  // namespace weft::curl::detail
