#pragma once

#include <pthread.h>

#include <string>
#include <vector>

namespace weft::detail {

/// Where a live thread is, innermost first, as `module(symbol+offset) [address]`. Interrupts it
/// with SIGURG. Empty if it does not answer within a second.
std::vector<std::string> backtrace_of(pthread_t thread);

}  // namespace weft::detail
