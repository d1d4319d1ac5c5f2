#pragma once

#include <cstdint>
#include <optional>
#include <vector>

namespace weft::detail {

struct SystemThread {
  enum class Role : std::uint8_t {
    program,  ///< Or weft's own.
    helper,   ///< See `mark_as_helper_thread`.
    system,   ///< Of the kernel, an allocator or a sanitizer, or one that has exited.
  };

  std::uint64_t id = 0;
  Role role = Role::program;
};

/// Every thread of the process, or nothing if the system does not say. If threads come and go
/// meanwhile, an extra one with the id 0 stands for those that may have been missed.
std::optional<std::vector<SystemThread>> list_system_threads();

}  // namespace weft::detail
