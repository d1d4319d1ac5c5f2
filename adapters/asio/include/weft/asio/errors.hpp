#pragma once

// Between Boost's error codes and the standard's. Both functions are thread-safe.

#include <boost/system/error_code.hpp>
#include <system_error>

namespace weft::asio {

/// For comparing, as in `result.error() == to_std(boost::asio::error::eof)`. The system's errors
/// come in `std::system_category()`, and what `to_boost` has wrapped comes back as it was.
[[nodiscard]] std::error_code to_std(const boost::system::error_code& error);

/// `Errc::cancelled` and `Errc::closed` become `operation_aborted`, and `Errc::timed_out` becomes
/// `timed_out`, which Asio's users test for. Any other error keeps its message.
[[nodiscard]] boost::system::error_code to_boost(std::error_code error);

}  // namespace weft::asio
