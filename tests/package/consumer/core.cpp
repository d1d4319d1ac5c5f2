#include <weft/core.hpp>

int main() { return weft::this_thread_id() != 0 && !weft::cancelled() ? 0 : 1; }
