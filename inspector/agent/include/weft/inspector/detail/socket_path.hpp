#pragma once

// Where agents listen, which is where the client looks.

#include <fcntl.h>
#include <sys/socket.h>
#include <sys/types.h>
#include <sys/un.h>
#include <unistd.h>

#include <cerrno>
#include <string>
#include <string_view>

namespace weft::inspector::detail {

inline constexpr const char* directory_variable = "WEFT_INSPECT_DIR";
inline constexpr std::string_view default_directory_prefix = "/tmp/weft-";
inline constexpr std::size_t longest_socket_path = sizeof(sockaddr_un::sun_path) - 1;

/// By user id alone, since a service and its operator's shell share no environment.
inline std::string default_directory(uid_t user) {
  return std::string(default_directory_prefix) + std::to_string(user);
}

inline std::string socket_in(const std::string& directory, pid_t pid) {
  return directory + '/' + std::to_string(pid) + ".sock";
}

/// gRPC reads the address as a URI, in which these bytes would mean something else.
inline std::string grpc_address(std::string_view path) {
  while (path.starts_with("//")) path.remove_prefix(1);  // A host would follow.
  std::string address = "unix:";
  for (const char byte : path) {
    address += byte == '%' ? "%25" : byte == '?' ? "%3F" : byte == '#' ? "%23" : std::string{byte};
  }
  return address;
}

/// A connected, non-blocking descriptor for the caller to close, or minus the error number.
inline int connect_to_socket(const std::string& path) {
  if (path.size() > longest_socket_path) return -ENAMETOOLONG;
  sockaddr_un address{};
  address.sun_family = AF_UNIX;
  path.copy(address.sun_path, path.size());
  const int descriptor = ::socket(AF_UNIX, SOCK_STREAM, 0);
  if (descriptor < 0) return -errno;
  ::fcntl(descriptor, F_SETFD, FD_CLOEXEC);
  ::fcntl(descriptor, F_SETFL, O_NONBLOCK);
  if (::connect(descriptor, reinterpret_cast<sockaddr*>(&address), sizeof address) == 0) {
    return descriptor;
  }
  const int error = errno;
  ::close(descriptor);
  return -error;
}

}  // namespace weft::inspector::detail
