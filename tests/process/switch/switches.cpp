#include "platform/switch.hpp"

namespace {

using boost::context::detail::transfer_t;
using weft::detail::jump_to_context;

// Like any real hook, it does not keep the registers that carry arguments.
[[gnu::no_instrument_function]] void spoil_registers() {
  asm volatile("xor %%edi, %%edi; xor %%esi, %%esi; xor %%edx, %%edx" ::: "rdi", "rsi", "rdx");
}

void count_up(transfer_t from) {
  for (;; from = jump_to_context(from.fctx, nullptr)) ++*static_cast<int*>(from.data);
}

}  // namespace

extern "C" [[gnu::no_instrument_function, gnu::used]] void __cyg_profile_func_enter(void*, void*) {
  spoil_registers();
}
extern "C" [[gnu::no_instrument_function, gnu::used]] void __cyg_profile_func_exit(void*, void*) {
  spoil_registers();
}

int main() {
  constexpr int switches = 100;
  alignas(16) static char stack[1 << 16];
  void* fiber = boost::context::detail::make_fcontext(stack + sizeof stack, sizeof stack, count_up);
  int count = 0;
  for (int turn = 0; turn < switches; ++turn) fiber = jump_to_context(fiber, &count).fctx;
  return count == switches ? 0 : 1;
}
