#pragma once

#include <cstddef>

#include "statistics.hpp"

namespace weft::gc::detail {

class Collector;

/// Frees what is not marked, or queues it for its destructor, and clears the marks. During a pause,
/// on up to `threads` threads. With `keep_quarantine`, freed cells stay out of use.
Survivors sweep(Collector& collector, std::size_t threads, bool keep_quarantine) noexcept;

}  // namespace weft::gc::detail
