#pragma once

#include <weft/reactor/pipe.hpp>

#include "descriptor.hpp"

namespace weft::reactor::detail {

/// A `PipeReader` or `PipeWriter` for an end that nobody else has.
template <class End>
Result<End> wrap_own_end(OwnedFd end) {
  if (const Result<void> made = make_non_blocking(end.get()); !made) return failure(made.error());
  return weft::detail::Access::make<End>(Descriptor::make(std::move(end), Descriptor::Type::other));
}

}  // namespace weft::reactor::detail
