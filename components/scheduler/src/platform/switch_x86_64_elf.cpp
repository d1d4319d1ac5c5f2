// `weft::detail::enter_switch`. Boost leaves its function by a jump. Entered by a call, it would
// put the processor's predictions of returns off by one, and every return after a switch would be
// mispredicted. So this pushes a return address itself, and jumps.
//
// It is not a naked function, because g++ adds calls even to those when it instruments code.

#define WEFT_ENTER_SWITCH "_ZN4weft6detail12enter_switchEPvS1_PFvvE"

// clang-format off
asm(".pushsection .text\n"
    ".p2align 4\n"
    ".globl " WEFT_ENTER_SWITCH "\n"
    ".type " WEFT_ENTER_SWITCH ", @function\n"
    WEFT_ENTER_SWITCH ":\n"
    ".cfi_startproc\n"
    "lea 1f(%rip), %rax\n"
    "push %rax\n"
    ".cfi_adjust_cfa_offset 8\n"
    "jmp *%rdx\n"
    ".cfi_adjust_cfa_offset -8\n"
    "nop\n"  // An unwinder looks one byte before a return address.
    "1: ret\n"
    ".cfi_endproc\n"
    ".size " WEFT_ENTER_SWITCH ", . - " WEFT_ENTER_SWITCH "\n"
    ".popsection");
// clang-format on
