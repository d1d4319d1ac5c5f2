#pragma once

#include <cstddef>
#include <unordered_set>
#include <vector>

#include "mark/walk.hpp"

namespace weft::gc::detail {

/// What a tracer has passed to `inspect`.
struct InspectedBytes {
  const std::byte* first;
  std::size_t count;
  const char* (*hider)();  // null if they may be stale
  const TypeInfo* holder;  // null in a root
};

/// Looks through the words of all that `walk` has reached for the address of an object that it has
/// not. That is fatal in a type that the compiler has warned of. Elsewhere it may be a harmless raw
/// pointer, or padding, and is reported unless the type is among the `reported`.
void find_hidden_references(const Storage& storage, RootSet& roots, const Walk& walk,
                            std::vector<InspectedBytes> inspected,
                            std::unordered_set<const TypeInfo*>& reported);

}  // namespace weft::gc::detail
