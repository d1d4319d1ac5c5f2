#pragma once

#include <weft/core/result.hpp>

#include <system_error>

namespace weft::io {

enum class IoErrc {
  end_of_stream = 1,  ///< The input ended before all that was asked for had come.
  line_too_long,
  too_large,       ///< The input is longer than the limit given.
  reactor_failed,  ///< `reactor::status()` has the cause.
  forked,          ///< The object was in use before `fork`, and this is the child.
};

std::error_code make_error_code(IoErrc code) noexcept;

}  // namespace weft::io

namespace weft::net {

/// What is wrong with an address, or with looking it up.
enum class AddressErrc {
  empty = 1,
  has_scheme,
  missing_port,
  bad_port,
  bad_brackets,
  needs_brackets,
  bad_ipv4,
  bad_ipv6,
  bad_zone,
  bad_host_name,
  not_numeric,
  bad_path,
  wrong_family,
  host_not_found,
  resolver_unavailable,
};

std::error_code make_error_code(AddressErrc code) noexcept;

}  // namespace weft::net

template <>
struct std::is_error_code_enum<weft::io::IoErrc> : std::true_type {};
template <>
struct std::is_error_code_enum<weft::net::AddressErrc> : std::true_type {};
