#pragma once

#include <weft/reactor.hpp>

#include <array>
#include <boost/asio/error.hpp>
#include <boost/beast/core/buffers_range.hpp>
#include <boost/system/system_error.hpp>

namespace http_server {

/// A weft socket as the synchronous stream that Boost.Beast expects. Beast's calls look blocking,
/// and park only the fiber.
class BeastStream {
 public:
  using Error = boost::system::error_code;

  explicit BeastStream(weft::net::TcpStream& socket) : socket_(socket) {}

  std::size_t read_some(const auto& buffers, Error& error) {
    error.clear();
    for (const auto buffer : boost::beast::buffers_range_ref(buffers)) {
      if (buffer.size() == 0) continue;
      const std::size_t count = count_of(socket_.read({buffer.data(), buffer.size()}), error);
      if (count == 0 && !error) error = boost::asio::error::eof;
      return count;
    }
    return 0;
  }

  std::size_t write_some(const auto& buffers, Error& error) {
    error.clear();
    std::array<weft::io::Bytes, 16> pieces;
    std::size_t count = 0;
    for (const auto buffer : boost::beast::buffers_range_ref(buffers)) {
      pieces[count++] = {buffer.data(), buffer.size()};
      if (count == pieces.size()) break;
    }
    return count_of(socket_.write_vectored(std::span(pieces).first(count)), error);
  }

  std::size_t read_some(const auto& buffers) {
    return or_throw([&](Error& error) { return read_some(buffers, error); });
  }

  std::size_t write_some(const auto& buffers) {
    return or_throw([&](Error& error) { return write_some(buffers, error); });
  }

 private:
  static std::size_t count_of(const weft::Result<std::size_t>& result, Error& error) {
    if (result) return *result;
    if (result.error().category() == std::system_category()) {
      error.assign(result.error().value(), boost::system::system_category());
    } else if (result.error() == weft::Errc::timed_out) {
      error = boost::asio::error::timed_out;
    } else {
      error = boost::asio::error::operation_aborted;
    }
    return 0;
  }

  static std::size_t or_throw(auto transfer) {
    Error error;
    const std::size_t count = transfer(error);
    if (error) throw boost::system::system_error(error);
    return count;
  }

  weft::net::TcpStream& socket_;
};

}  // namespace http_server
