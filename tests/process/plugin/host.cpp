// weft-plugin-host LIBRARY: loads it, calls its `work`, unloads it, and goes on living.

#include <dlfcn.h>

#include <cstdio>
#include <cstdlib>
#include <thread>

namespace {

void require(bool condition, const char* complaint) {
  if (condition) return;
  std::fprintf(stderr, "%s\n", complaint);
  std::_Exit(1);
}

void use_once(const char* path) {
  void* const library = dlopen(path, RTLD_NOW);
  require(library != nullptr, dlerror());
  // It gives an address in the code that it has left threads and handlers in.
  const auto work = reinterpret_cast<const void* (*)()>(dlsym(library, "work"));
  const void* const code = work();
  require(dlclose(library) == 0, "dlclose failed");
  Dl_info found{};
  require(dladdr(code, &found) != 0, "the code was unloaded");
}

}  // namespace

int main(int argc, char** argv) {
  require(argc == 2, "usage: weft-plugin-host LIBRARY");
  // A thread that has used weft runs its code once more, as it ends.
  for (int use = 0; use < 2; ++use) std::thread(use_once, argv[1]).join();
}
