#pragma once

#include <boost/context/detail/fcontext.hpp>

namespace weft::detail {

/// Boost's `jump_fcontext`, entered in the way that suits the processor.
boost::context::detail::transfer_t jump_to_context(void* context, void* argument) noexcept;

}  // namespace weft::detail
