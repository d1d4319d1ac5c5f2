#pragma once

#include <weft/tls.hpp>
#include <weft/weft.hpp>

#include <gtest/gtest.h>
#include <netinet/in.h>
#include <sys/socket.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <random>

#include "certificates.hpp"
#include "service/helpers.hpp"

namespace weft::testing {

/// No error if it succeeded.
template <class T>
std::error_code error_of(const Result<T>& result) {
  return result ? std::error_code() : result.error();
}

#define EXPECT_OK(result) EXPECT_EQ(error_of(result).message(), std::error_code().message())

inline std::string random_text(std::size_t size, std::uint64_t seed = 1) {
  std::mt19937_64 random(seed);
  std::string text(size + sizeof(std::uint64_t), '\0');
  for (std::size_t at = 0; at < size; at += sizeof(std::uint64_t)) {
    const std::uint64_t bits = random();
    std::memcpy(&text[at], &bits, sizeof bits);
  }
  text.resize(size);
  return text;
}

/// Waits for something that sends no event, such as another process's state.
inline void poll_until(const std::function<bool()>& is_so) {
  while (!is_so()) weft::sleep(2ms).value();
}

/// Whether a task or thread is parked on something whose name begins so.
inline bool is_waiting_on(std::string_view name) {
  for (const TaskSnapshot& task : snapshot_tasks()) {
    for (const WaitTarget& wait : task.waits) {
      if (wait.name.starts_with(name)) return true;
    }
  }
  return false;
}

/// A temporary folder.
class Files {
 public:
  Files() : folder_(std::filesystem::temp_directory_path() / "weft-adapters-XXXXXX") {
    if (!::mkdtemp(folder_.data())) throw std::system_error(errno, std::system_category());
  }
  Files(const Files&) = delete;
  ~Files() { std::filesystem::remove_all(folder_); }

  const std::string& folder() const { return folder_; }

  std::string add(const std::string& name, const std::string& text) const {
    const std::string path = folder_ + '/' + name;
    std::ofstream(path) << text;
    return path;
  }

 private:
  std::string folder_;
};

/// A port on which nobody listens, and which the system gives to nobody else. A program that sets
/// `SO_REUSEADDR` can still take it.
class ReservedPort {
 public:
  ReservedPort() : fd_(::socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0)) {
    const int on = 1;
    ::setsockopt(fd_, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
    const net::Address any = net::Address::parse("127.0.0.1:0").value();
    sockaddr_in bound{};
    socklen_t size = sizeof bound;
    if (::bind(fd_, any.native(), any.native_size()) != 0 ||
        ::getsockname(fd_, reinterpret_cast<sockaddr*>(&bound), &size) != 0) {
      throw std::system_error(errno, std::system_category());
    }
    number_ = std::to_string(ntohs(bound.sin_port));
  }
  ReservedPort(const ReservedPort&) = delete;
  ~ReservedPort() { ::close(fd_); }

  const std::string& number() const { return number_; }
  std::string address() const { return "127.0.0.1:" + number_; }

 private:
  int fd_;
  std::string number_;
};

inline io::Process start_program(const std::string& program, std::vector<std::string> arguments) {
  using enum io::Redirect;
  return unwrap(io::Process::start({.program = program,
                                    .arguments = std::move(arguments),
                                    .input = pipe,
                                    .output = pipe,
                                    .error = pipe,
                                    .kill_on_drop = true}),
                "starting " + program);
}

inline tls::Client trusting_client(tls::ClientOptions options = {}) {
  options.authorities = root().as_authority();
  return tls::Client::make(options).value();
}

inline tls::Server local_server(tls::ServerOptions options = {}) {
  if (options.identities.empty()) options.identities = {for_localhost().identity()};
  return tls::Server::make(options).value();
}

/// Both ends of a TCP connection.
inline std::pair<net::TcpStream, net::TcpStream> tcp_pair() {
  auto listener = net::TcpListener::bind("127.0.0.1:0").value();
  auto near = net::TcpStream::connect(listener.local_address()).value();
  return {std::move(near), listener.accept().value()};
}

/// Two sockets between which less than one full record fits.
inline std::pair<net::UnixStream, net::UnixStream> narrow_pair() {
  auto ends = net::UnixStream::pair().value();
  ends.first.set_send_buffer_size(1).value();
  ends.second.set_send_buffer_size(1).value();
  return ends;
}

struct TlsPair {
  TlsPair(auto ends, const tls::Client& from, const tls::Server& to,
          std::string_view host = "localhost")
      : client(from.wrap(std::move(ends.first), host)), server(to.wrap(std::move(ends.second))) {}
  explicit TlsPair(auto ends) : TlsPair(std::move(ends), trusting_client(), local_server()) {}

  /// Does the handshake, and has the server send a byte, behind which come its tickets or its
  /// refusal. Gives the client's error and the server's.
  std::pair<std::error_code, std::error_code> greet() {
    auto served = spawn([&] { return server.write_all("!"); });
    std::array<char, 1> byte{};
    const std::error_code error = error_of(client.read_exact(byte));
    return {error, error_of(served.join().value())};
  }

  tls::Stream client;
  tls::Stream server;
};

inline const std::pair<std::error_code, std::error_code> no_errors;

}  // namespace weft::testing
