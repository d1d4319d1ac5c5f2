#include "endpoints.hpp"

#include <weft/core/detail/diagnostics.hpp>
#include <weft/core/detail/settings.hpp>
#include <weft/inspector/detail/socket_path.hpp>

#include <arpa/inet.h>
#include <netinet/in.h>
#include <sys/stat.h>

#include <filesystem>
#include <fstream>
#include <sstream>
#include <stdexcept>
#include <system_error>

namespace weft::inspector::detail {
namespace {

using weft::detail::in_quotes;
using weft::detail::resolve_text;

[[noreturn]] void throw_errno(const char* doing, const std::string& path) {
  const int error = errno;
  throw std::system_error(error, std::generic_category(), doing + in_quotes(path));
}

void ensure_private_directory(const std::string& path) {
  if (mkdir(path.c_str(), S_IRWXU) != 0 && errno != EEXIST) throw_errno("cannot make ", path);
  struct stat status{};
  if (lstat(path.c_str(), &status) != 0) throw_errno("cannot look at ", path);
  std::ostringstream fault;
  if (!S_ISDIR(status.st_mode)) {
    fault << (S_ISLNK(status.st_mode) ? "is a symbolic link" : "is not a directory");
  } else if (status.st_uid != geteuid()) {
    fault << "belongs to user " << status.st_uid << ", not " << geteuid();
  } else if ((status.st_mode & ACCESSPERMS) != S_IRWXU) {
    fault << "has mode 0" << std::oct << (status.st_mode & ACCESSPERMS) << ", not 0700";
  } else {
    return;
  }
  throw std::runtime_error(in_quotes(path) + ' ' + fault.str() + "; fix that, or set " +
                           directory_variable);
}

/// Nothing if it is not a numeric address.
std::optional<bool> is_loopback(const std::string& host) {
  constexpr std::uint32_t loopback_network = 127;
  if (in_addr address{}; inet_pton(AF_INET, host.c_str(), &address) == 1) {
    return ntohl(address.s_addr) >> 24 == loopback_network;
  }
  if (!host.starts_with('[') || !host.ends_with(']')) return std::nullopt;
  in6_addr address{};
  if (inet_pton(AF_INET6, host.substr(1, host.size() - 2).c_str(), &address) != 1) return {};
  return IN6_IS_ADDR_LOOPBACK(&address);
}

std::string read_pem(const std::string& path, const char* variable) {
  if (path.empty()) {
    throw std::runtime_error(std::string("it needs mutual TLS, and ") + variable +
                             " is not set; on loopback WEFT_INSPECT_INSECURE_LOOPBACK=1 waives it");
  }
  const std::ifstream file(path);
  if (!file) throw_errno("cannot read ", path);
  std::ostringstream text;
  text << file.rdbuf();
  if (!text.view().contains("-----BEGIN ")) {
    throw std::runtime_error(in_quotes(path) + " is not a PEM file");
  }
  return std::move(text).str();
}

}  // namespace

std::string prepare_socket_path(const Options& options) {
  std::string directory = resolve_text(directory_variable, options.directory);
  if (directory.empty()) directory = default_directory(geteuid());
  // Absolute, as the program may change directory; with a final slash lstat would follow a link.
  directory = std::filesystem::absolute(directory).lexically_normal();
  if (directory.size() > 1 && directory.ends_with('/')) directory.pop_back();

  std::string path = socket_in(directory, getpid());
  if (path.size() > longest_socket_path) {
    throw std::runtime_error(in_quotes(path) + " is longer than the " +
                             std::to_string(longest_socket_path) + " bytes of a socket's path");
  }
  ensure_private_directory(directory);
  // gRPC replaces a socket file, which is right only if it is stale.
  if (const int descriptor = connect_to_socket(path); descriptor >= 0) {
    close(descriptor);
    throw std::runtime_error("another process, perhaps in another container, is listening on " +
                             in_quotes(path));
  }
  return path;
}

std::optional<TcpEndpoint> tcp_endpoint(const Options& options) {
  constexpr std::uint64_t highest_port = 65535;
  const std::string address = resolve_text("WEFT_INSPECT_TCP", options.tcp_address);
  if (address.empty()) return std::nullopt;
  const std::size_t colon = address.rfind(':');
  std::string host = address.substr(0, colon);
  if (host == "localhost") host = "127.0.0.1";
  const std::optional<bool> loopback = is_loopback(host);
  const auto port = weft::detail::parse_count(address.substr(colon + 1));
  if (!loopback.has_value() || !port || *port > highest_port) {
    throw std::runtime_error(in_quotes(address) +
                             " is not a numeric address and port, such as 127.0.0.1:7070");
  }

  TcpEndpoint endpoint{host, static_cast<int>(*port)};
  const auto waived =
      weft::detail::resolve_flag("WEFT_INSPECT_INSECURE_LOOPBACK", options.insecure_loopback);
  if (waived.value_or(false)) {
    if (*loopback) return endpoint;
    throw std::runtime_error("TLS can be waived only on loopback, which " + host + " is not");
  }
  const auto read = [](const std::string& given, const char* variable) {
    return read_pem(resolve_text(variable, given), variable);
  };
  endpoint.tls = {read(options.certificate_file, "WEFT_INSPECT_CERT"),
                  read(options.key_file, "WEFT_INSPECT_KEY"),
                  read(options.ca_file, "WEFT_INSPECT_CA")};
  return endpoint;
}

}  // namespace weft::inspector::detail
