#pragma once

// Lending the gaps in one type's chunks to others. Nothing moves, so without this a few survivors
// of a type that is no longer allocated would keep whole chunks from any use.
//
// A pool is for the spaces of one cell size that the collector treats alike. It is itself the space
// of their mixed chunks, with a type that looks up each cell's own. Under the store's mutex.

#include <vector>

#include "space/chunk.hpp"

namespace weft::gc::detail {

struct Pool : TypeInfo {
  Pool(const Space& like, const ChunkMap& chunks) noexcept;

  bool suits(const Space& other) const noexcept;

  /// Gives the free cells of a chunk, mixed or not, to `guest`. False if it has too many tenants,
  /// or there is no memory.
  bool admit(Chunk& chunk, Space& guest) noexcept;
  /// After a sweep of a mixed chunk: counts its objects for their own spaces, and gives it to the
  /// last tenant if only one is left.
  void recount(Chunk& chunk) const noexcept;

  const ChunkMap& map;
  Space space;
  std::vector<Space*> members;
};

}  // namespace weft::gc::detail
