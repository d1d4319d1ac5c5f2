// Built with AddressSanitizer, and linked with a weft that was built without.

#include <weft/gc.hpp>
#include <weft/scheduler.hpp>

#include <array>
#include <cstdio>
#include <stdexcept>
#include <string>

namespace {

// Each frame poisons the stack around its buffer, and an exception skips the unpoisoning.
[[gnu::noinline]] void throw_from(int depth) {
  std::array<char, 40> text{};
  std::snprintf(text.data(), text.size(), "%d", depth);
  if (depth == 0) throw std::runtime_error(text.data());
  if (depth > 0) throw_from(depth - 1);
  std::puts(text.data());
}

[[gnu::noinline]] std::size_t use_the_stack() {
  std::array<char, 8192> text{};
  std::snprintf(text.data(), text.size(), "%8000d", 1);
  return std::string(text.data()).size();
}

}  // namespace

int main(int argc, char** /*argv*/) {
  weft::gc::Heap heap;
  weft::Scheduler scheduler({.workers = 2, .plugins = {heap.plugin()}});
  return scheduler.run([&] {
    std::size_t total = 0;
    for (int round = 0; round < 20; ++round) {
      try {
        weft::yield();
        throw_from(20);
      } catch (const std::runtime_error&) {
        total += use_the_stack();
      }
    }
    const weft::gc::Root<std::size_t> kept = heap.make<std::size_t>(total);
    const weft::gc::Ptr<std::size_t> unrooted = heap.make<std::size_t>(total);
    heap.collect();
    return (argc > 1 ? *unrooted : *kept) == std::size_t{20} * 8000 ? 0 : 1;
  });
}
