#include "platform/switch.hpp"

namespace weft::detail {

boost::context::detail::transfer_t enter_switch(void* context, void* argument,
                                                void (* /*jump*/)()) noexcept {
  return boost::context::detail::jump_fcontext(context, argument);
}

}  // namespace weft::detail
