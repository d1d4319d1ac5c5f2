#pragma once

// libcurl starts a thread for each lookup, so a burst of requests to a new host would start one for
// each. We look the URL's host up through weft's pool, and tell libcurl the answer.

#include <weft/core/clock.hpp>
#include <weft/core/result.hpp>
#include <weft/scheduler/co.hpp>

#include <map>
#include <mutex>
#include <string>

namespace weft::curl::detail {

/// Thread-safe.
class NameCache {
 public:
  /// An entry for `CURLOPT_RESOLVE`. Errors: those of `net::resolve`.
  Co<Result<std::string>> look_up(std::string host_and_port);

 private:
  struct Known {
    std::string entry;
    TimePoint expires;
  };

  std::string find(const std::string& host_and_port);
  void remember(const std::string& host_and_port, const std::string& entry);

  std::mutex mutex_;
  std::map<std::string, Known> known_;
};

}  // namespace weft::curl::detail
