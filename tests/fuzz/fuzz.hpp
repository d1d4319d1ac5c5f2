#pragma once

#include <weft/core/detail/diagnostics.hpp>

#include <cstddef>
#include <cstdint>
#include <string_view>

namespace weft::fuzz {

/// Each fuzzer defines this.
void try_input(std::string_view input);

inline void require(bool condition, std::string_view what) {
  if (!condition) detail::fatal(what);
}

inline bool has_control_character(std::string_view text) {
  for (const unsigned char byte : text) {
    if (byte < 0x20 || byte == 0x7f) return true;
  }
  return false;
}

}  // namespace weft::fuzz

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer's name
extern "C" [[gnu::used]] inline int LLVMFuzzerTestOneInput(const std::uint8_t* data,
                                                           std::size_t size) {
  weft::fuzz::try_input({reinterpret_cast<const char*>(data), size});
  return 0;
}
