#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace weft::inspector::detail {

struct LoadedModule {
  std::string path;
  std::uintptr_t bias;
  std::string build_id;
};

std::string program_name();

/// The executable first. Empty where stacks cannot be given symbols.
std::vector<LoadedModule> loaded_modules();

}  // namespace weft::inspector::detail
