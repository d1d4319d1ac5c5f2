#pragma once

#include <weft/core/heap_snapshot.hpp>

#include <cstdint>
#include <string_view>

namespace weft::gc::testing {

/// One round of a soak: it makes a heap, works it hard for a moment, and returns its last figures.
using Round = HeapSnapshot (*)(std::uint64_t seed);

/// A static one of these makes `round` available under `name`.
struct Soak {
  Soak(std::string_view name, Round round);
};

/// Ends the process unless `condition` holds.
void require(bool condition, std::string_view what);

}  // namespace weft::gc::testing
