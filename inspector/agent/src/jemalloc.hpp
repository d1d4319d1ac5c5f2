#pragma once

#include <weft/inspector/v1/inspector.pb.h>

namespace weft::inspector::detail {

/// Adds nothing unless the program has jemalloc, linked or preloaded.
void add_jemalloc_figures(v1::Memory& memory);

}  // namespace weft::inspector::detail
