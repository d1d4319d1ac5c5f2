#include <cstdlib>

#include "program.hpp"

namespace weft::inspector::detail {

std::string program_name() { return getprogname(); }

std::vector<LoadedModule> loaded_modules() { return {}; }

}  // namespace weft::inspector::detail
