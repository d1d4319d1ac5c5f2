#pragma once

#include <weft/core/heap_snapshot.hpp>

#include "roots/root_set.hpp"
#include "space/storage.hpp"

namespace weft::gc::detail {

/// Fills in `matches` and `paths`. During a pause. It takes 16 bytes for each reachable object, and
/// up to 4 more; throws `std::bad_alloc`.
void find_paths(const Storage& storage, RootSet& roots, const RootPathQuery& query, HeapPaths& out);

}  // namespace weft::gc::detail
