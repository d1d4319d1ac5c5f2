#pragma once

#include <boost/context/detail/fcontext.hpp>

namespace weft::detail {

/// Calls `jump`, which is Boost's `jump_fcontext`, in the way that suits the processor.
boost::context::detail::transfer_t enter_switch(void* context, void* argument,
                                                void (*jump)()) noexcept;

// The compiler has to name Boost's function: its symbol is a C one up to 1.86, and then a C++ one.
[[gnu::always_inline]] inline boost::context::detail::transfer_t jump_to_context(
    void* context, void* argument) noexcept {
  return enter_switch(context, argument,
                      reinterpret_cast<void (*)()>(&boost::context::detail::jump_fcontext));
}

}  // namespace weft::detail
