#pragma once

#include <weft/asio/errors.hpp>
#include <weft/core/result.hpp>
#include <weft/reactor/socket.hpp>

#include <array>
#include <boost/asio/buffer.hpp>
#include <boost/asio/error.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/beast/core/role.hpp>
#include <boost/system/system_error.hpp>
#include <span>
#include <type_traits>

namespace weft::asio {

/// A weft stream, plain or TLS, as the synchronous stream that Asio and Beast expect. Their calls
/// look blocking, and park only the task; no `io_context` has to run. It owns a `Next` that is
/// given as an rvalue, and refers to an lvalue.
///
/// Errors are those of `Next` after `to_boost`, and `eof` at the end. A `read_some` or `write_some`
/// that fails has moved no byte. It is as thread-safe as `Next`.
template <class Next>
class Stream {
 public:
  using next_layer_type = std::remove_reference_t<Next>;
  using executor_type = boost::asio::io_context::executor_type;

  explicit Stream(Next&& next) : next_(std::forward<Next>(next)) {}

  /// Not called `next_layer`, through which Beast would look for a socket of its own.
  next_layer_type& underlying() noexcept { return next_; }

  /// Beast's WebSocket wants one for its timers, which its synchronous calls never use.
  executor_type get_executor() const {
    static auto* const never_run = new boost::asio::io_context(1);
    return never_run->get_executor();
  }

  template <class Buffers>
  std::size_t read_some(const Buffers& buffers, boost::system::error_code& error) {
    error.clear();
    const auto end = boost::asio::buffer_sequence_end(buffers);
    for (auto next = boost::asio::buffer_sequence_begin(buffers); next != end; ++next) {
      const boost::asio::mutable_buffer buffer = *next;
      if (buffer.size() == 0) continue;
      const std::size_t count = count_of(next_.read({buffer.data(), buffer.size()}), error);
      if (count == 0 && !error) error = boost::asio::error::eof;
      return count;
    }
    return 0;
  }

  template <class Buffers>
  std::size_t write_some(const Buffers& buffers, boost::system::error_code& error) {
    error.clear();
    std::array<io::Bytes, 32> pieces;
    std::size_t count = 0;
    const auto end = boost::asio::buffer_sequence_end(buffers);
    for (auto next = boost::asio::buffer_sequence_begin(buffers);
         next != end && count < pieces.size(); ++next) {
      const boost::asio::const_buffer buffer = *next;
      if (buffer.size() > 0) pieces[count++] = {buffer.data(), buffer.size()};
    }
    return count == 0 ? 0 : count_of(next_.write_vectored(std::span(pieces).first(count)), error);
  }

  /// These two throw `boost::system::system_error`.
  template <class Buffers>
  std::size_t read_some(const Buffers& buffers) {
    boost::system::error_code error;
    return or_throw(read_some(buffers, error), error);
  }

  template <class Buffers>
  std::size_t write_some(const Buffers& buffers) {
    boost::system::error_code error;
    return or_throw(write_some(buffers, error), error);
  }

  friend void beast_close_socket(Stream& stream) noexcept { stream.next_.close(); }

  /// How Beast ends a WebSocket. Closing with input unread could cost the peer our last message.
  friend void teardown(boost::beast::role_type role, Stream& stream,
                       boost::system::error_code& error) {
    if constexpr (requires { stream.next_.shutdown(); }) {
      (void)stream.next_.shutdown();
    } else if (role == boost::beast::role_type::server) {  // A client waits for the server's end.
      (void)stream.next_.shutdown(net::Shutdown::write);
    }
    std::array<char, 2048> discarded;
    Result<std::size_t> count = 1;
    while (count.value_or(0) > 0) count = stream.next_.read(discarded);
    // Both sides have said goodbye by now, so it matters little how the peer leaves.
    const bool is_ours = !count && count.error().category() == weft::error_category();
    error = is_ours ? to_boost(count.error()) : boost::system::error_code();
    stream.next_.close();
  }

 private:
  static std::size_t count_of(const Result<std::size_t>& count, boost::system::error_code& error) {
    if (!count) error = to_boost(count.error());
    return count.value_or(0);
  }

  static std::size_t or_throw(std::size_t count, const boost::system::error_code& error) {
    if (error) throw boost::system::system_error(error);
    return count;
  }

  Next next_;
};

template <class Next>
Stream(Next&&) -> Stream<Next>;

}  // namespace weft::asio
