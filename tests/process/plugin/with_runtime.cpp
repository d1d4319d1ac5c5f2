#include <weft/weft.hpp>

extern "C" const void* work() {
  weft::run([] { return weft::io::read_file("/proc/self/comm").value(); });
  return reinterpret_cast<const void*>(&weft::reactor::status);
}
