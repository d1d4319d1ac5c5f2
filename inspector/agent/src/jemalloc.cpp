#include "jemalloc.hpp"

#include <dlfcn.h>

namespace weft::inspector::detail {

void add_jemalloc_figures(v1::Memory& memory) {
  using Control = int (*)(const char*, void*, std::size_t*, void*, std::size_t);
  const auto control = reinterpret_cast<Control>(dlsym(RTLD_DEFAULT, "mallctl"));
  // Writing the epoch is what refreshes the figures.
  std::uint64_t epoch = 1;
  if (!control || control("epoch", nullptr, nullptr, &epoch, sizeof epoch) != 0) return;
  const auto figure = [&](const char* name) {
    std::size_t value = 0;
    std::size_t size = sizeof value;
    return control(name, &value, &size, nullptr, 0) == 0 ? value : 0;
  };
  v1::Jemalloc& out = *memory.mutable_jemalloc();
  out.set_allocated_bytes(figure("stats.allocated"));
  out.set_active_bytes(figure("stats.active"));
  out.set_metadata_bytes(figure("stats.metadata"));
  out.set_resident_bytes(figure("stats.resident"));
  out.set_mapped_bytes(figure("stats.mapped"));
  out.set_retained_bytes(figure("stats.retained"));
}

}  // namespace weft::inspector::detail
