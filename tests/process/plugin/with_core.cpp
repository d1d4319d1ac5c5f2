#include <weft/core/introspection.hpp>

extern "C" const void* work() {
  return weft::this_thread_id() != 0 ? reinterpret_cast<const void*>(&work) : nullptr;
}
