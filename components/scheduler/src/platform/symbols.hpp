#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

namespace weft::detail {

/// Where an instruction of this process is. What cannot be found out is left empty.
struct CodePlace {
  std::string function{};  ///< Mangled.
  std::string file{};
  std::uintptr_t offset = 0;  ///< As `addr2line` takes it; without a file, the address.
};

std::vector<CodePlace> locate_code(std::span<const std::uintptr_t> instructions);

}  // namespace weft::detail
