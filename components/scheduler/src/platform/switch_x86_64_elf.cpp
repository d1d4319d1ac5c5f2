#include "platform/switch.hpp"

#include <weft/core/detail/compiler.hpp>

namespace weft::detail {

// Boost leaves its function by a jump. Entered by a call, it would put the processor's predictions
// of returns off by one, and every return after a switch would be mispredicted.
[[gnu::naked]] WEFT_OPAQUE boost::context::detail::transfer_t jump_to_context(
    void* /*context*/, void* /*argument*/) noexcept {
  asm("lea 1f(%rip), %rax\n"
      "push %rax\n"
      ".cfi_adjust_cfa_offset 8\n"
      "jmp jump_fcontext@PLT\n"
      ".cfi_adjust_cfa_offset -8\n"
      "nop\n"  // An unwinder looks one byte before a return address.
      "1: ret");
}

}  // namespace weft::detail
