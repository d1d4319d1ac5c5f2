#pragma once

#include <weft/tls/detail/link.hpp>

#include <concepts>
#include <memory>

namespace weft::tls {

/// The stream that TLS runs over, which this owns: a TCP or Unix socket, two pipes, or another
/// `tls::Stream`. It converts from any of those, so pass `std::move(socket)`.
///
/// A class of yours will do if it has `async_read`, `async_write` and `close` as `io::Stream` does.
/// Its operations must be movable, be woken with `Outcome::retry`, and finish in `try_complete`, as
/// the reactor's are and do. One read, one write and `close` may come from three threads at once.
class Transport {
 public:
  template <class Duplex>
    requires tls::detail::Reader<Duplex> && tls::detail::Writer<Duplex>
  Transport(Duplex stream) {
    const auto shared = std::make_shared<Duplex>(std::move(stream));
    input_ = std::make_unique<tls::detail::Input<Duplex>>(shared);
    output_ = std::make_unique<tls::detail::Output<Duplex>>(shared);
  }

  /// One stream for each direction, such as a child process's pipes.
  template <tls::detail::Reader From, tls::detail::Writer To>
  Transport(From from, To to)
      : input_(std::make_unique<tls::detail::Input<From>>(std::make_shared<From>(std::move(from)))),
        output_(std::make_unique<tls::detail::Output<To>>(std::make_shared<To>(std::move(to)))) {}

 private:
  friend tls::detail::Session;

  std::unique_ptr<tls::detail::Link<io::MutableBytes>> input_;
  std::unique_ptr<tls::detail::Link<io::Bytes>> output_;
};

}  // namespace weft::tls
