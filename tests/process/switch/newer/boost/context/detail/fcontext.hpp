#pragma once

// Stands for Boost 1.87 and later, where these functions have no C symbols.

#include <cstddef>

namespace boost::context::detail {

struct transfer_t {
  void* fctx;
  void* data;
};

inline namespace newer {
transfer_t jump_fcontext(void* target, void* data);
void* make_fcontext(void* top, std::size_t size, void (*entry)(transfer_t));
}  // namespace newer

}  // namespace boost::context::detail
