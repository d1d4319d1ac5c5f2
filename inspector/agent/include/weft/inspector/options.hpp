#pragma once

#include <optional>
#include <string>

namespace weft::inspector {

/// A setting left empty comes from the variable named, and then from the default.
struct Options {
  /// WEFT_INSPECT. Default: on.
  std::optional<bool> enabled{};
  /// WEFT_INSPECT_DIR: where the socket `<pid>.sock` goes. It is made if it is missing, and refused
  /// unless it is a directory of this user's with mode 0700. Default: `/tmp/weft-<uid>`.
  std::string directory{};

  /// WEFT_INSPECT_TCP: also listen here, such as `10.0.0.5:7070` or `[::1]:0`. Default: nowhere.
  /// It needs the three PEM files below, or `insecure_loopback`.
  std::string tcp_address{};
  /// WEFT_INSPECT_CERT: the agent's certificate chain.
  std::string certificate_file{};
  /// WEFT_INSPECT_KEY: its private key.
  std::string key_file{};
  /// WEFT_INSPECT_CA: the authority that must have signed a client's certificate.
  std::string ca_file{};
  /// WEFT_INSPECT_INSECURE_LOOPBACK: do without TLS, which lets in every user of the machine.
  /// Refused on any address but loopback. Default: off.
  std::optional<bool> insecure_loopback{};

  /// WEFT_FLIGHT_RECORDER: hold a `FlightRecorder`, for `weft-inspect trace --recent`. Default: no.
  std::optional<bool> flight_recorder{};
};

}  // namespace weft::inspector
