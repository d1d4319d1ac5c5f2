#pragma once

#include <weft/reactor/errors.hpp>

#include <array>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

struct sockaddr;

namespace weft::net {

enum class Family : std::uint8_t { none, ipv4, ipv6, local };

/// An IP address with its port, or the path of a Unix socket. A plain value.
class Address {
 public:
  Address() = default;

  /// `127.0.0.1:80`, `[::1]:80` or `[fe80::1%eth0]:80`. Errors: an `AddressErrc`. For names and
  /// for `:80`, see `resolve`.
  [[nodiscard]] static Result<Address> parse(std::string_view text);
  /// On Linux, a leading NUL makes it abstract. Error: `AddressErrc::bad_path`.
  [[nodiscard]] static Result<Address> from_path(std::string_view path);
  /// Empty unless the family is one of ours.
  [[nodiscard]] static Address from_native(const sockaddr* address, std::size_t size) noexcept;

  Family family() const noexcept;
  /// 0 unless it is an IP address.
  std::uint16_t port() const noexcept;
  [[nodiscard]] Address with_port(std::uint16_t port) const noexcept;
  /// `127.0.0.1`, `::1`, or the path.
  std::string host() const;
  /// As `parse` reads it, or the path.
  std::string to_string() const;

  const sockaddr* native() const noexcept;
  std::uint32_t native_size() const noexcept { return size_; }

  bool operator==(const Address& other) const noexcept;

 private:
  alignas(8) std::array<std::byte, 112> storage_{};
  std::uint32_t size_ = 0;
};

}  // namespace weft::net
