#include "platform/switch.hpp"

namespace weft::detail {

boost::context::detail::transfer_t jump_to_context(void* context, void* argument) noexcept {
  return boost::context::detail::jump_fcontext(context, argument);
}

}  // namespace weft::detail
