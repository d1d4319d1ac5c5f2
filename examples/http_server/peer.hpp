#pragma once

#include <weft/reactor.hpp>
#include <weft/tls.hpp>

#include <variant>

namespace http_server {

/// A client's connection, with TLS or without. One type for both, so that Beast is compiled once.
class Peer {
 public:
  using Count = weft::Result<std::size_t>;

  Peer(weft::net::TcpStream socket, const std::optional<weft::tls::Server>& tls) {
    if (tls) {
      stream_ = tls->wrap(std::move(socket));
    } else {
      stream_ = std::move(socket);
    }
  }

  Count read(weft::io::MutableBytes buffer) {
    return std::visit([&](auto& stream) { return stream.read(buffer); }, stream_);
  }

  Count write_vectored(std::span<const weft::io::Bytes> pieces) {
    return std::visit([&](auto& stream) { return stream.write_vectored(pieces); }, stream_);
  }

  /// Tells the client that no more will come.
  weft::Result<void> shutdown() {
    if (auto* secure = std::get_if<weft::tls::Stream>(&stream_)) return secure->shutdown();
    return std::get<weft::net::TcpStream>(stream_).shutdown(weft::net::Shutdown::write);
  }

 private:
  std::variant<weft::net::TcpStream, weft::tls::Stream> stream_;
};

}  // namespace http_server
