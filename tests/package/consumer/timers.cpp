#include <weft/timers.hpp>

int main() { return weft::sleep(std::chrono::milliseconds(1)) ? 0 : 1; }
