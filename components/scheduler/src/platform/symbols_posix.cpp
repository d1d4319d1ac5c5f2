#include <dlfcn.h>

#include "platform/symbols.hpp"

namespace weft::detail {

std::vector<CodePlace> locate_code(std::span<const std::uintptr_t> instructions) {
  std::vector<CodePlace> places;
  for (const std::uintptr_t address : instructions) {
    Dl_info found{};
    dladdr(reinterpret_cast<const void*>(address), &found);
    places.push_back({found.dli_sname ? found.dli_sname : "",
                      found.dli_fname ? found.dli_fname : "",
                      address - reinterpret_cast<std::uintptr_t>(found.dli_fbase)});
  }
  return places;
}

}  // namespace weft::detail
