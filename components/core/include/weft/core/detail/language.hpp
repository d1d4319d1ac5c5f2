#pragma once

// An `#error` would be followed by a thousand others, but a missing file ends the compilation.
#if __cplusplus <= 202002L
#include "weft needs C++23: compile with -std=c++23 or later"
#endif
