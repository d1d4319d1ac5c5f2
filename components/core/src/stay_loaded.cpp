#include <weft/core/detail/stay_loaded.hpp>

#include <dlfcn.h>

namespace weft::detail {

// Code that can only be part of a program is never unloaded, and may be linked with no loader.
#if defined(__PIC__) && !defined(__PIE__)
void keep_loaded(const void* code) noexcept {
  Dl_info library{};
  if (dladdr(code, &library) == 0) return;
  // It fails for the program itself. The handle is never closed.
  if (!dlopen(library.dli_fname, RTLD_LAZY | RTLD_NOLOAD | RTLD_NODELETE)) dlerror();
}
#else
void keep_loaded(const void* /*code*/) noexcept {}
#endif

}  // namespace weft::detail
