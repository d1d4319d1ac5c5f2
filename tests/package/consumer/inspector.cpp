#include <weft/inspector.hpp>

int main() { return weft::inspector::plugin()->name() == "inspector" ? 0 : 1; }
