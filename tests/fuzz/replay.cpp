// Gives a fuzzer each file that is named, without libFuzzer.

#include <fstream>
#include <span>
#include <sstream>

#include "fuzz.hpp"

int main(int argc, char** argv) {
  weft::fuzz::require(argc > 1, "no input is named");
  for (const char* path : std::span(argv, argv + argc).subspan(1)) {
    const std::ifstream file(path, std::ios::binary);
    weft::fuzz::require(file.is_open(), "an input cannot be read");
    std::ostringstream bytes;
    bytes << file.rdbuf();
    weft::fuzz::try_input(bytes.str());
  }
}
