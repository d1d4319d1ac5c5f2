#include <weft/weft.hpp>

int main() {
  return weft::run([] { return weft::sleep(std::chrono::milliseconds(1)) ? 0 : 1; });
}
