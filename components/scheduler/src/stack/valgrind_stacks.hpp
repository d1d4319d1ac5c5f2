#pragma once

#include <cstddef>
#include <span>
#include <vector>

#if __has_include(<valgrind/valgrind.h>)
#include <valgrind/valgrind.h>
#endif

namespace weft::detail {

/// Tells Valgrind where stacks are, for as long as it lives; otherwise its unwinder runs into a
/// guard region and crashes. It does nothing outside Valgrind, or if built without that header.
class ValgrindStacks {
 public:
#ifdef VALGRIND_STACK_REGISTER
  ValgrindStacks() = default;
  ValgrindStacks(const ValgrindStacks&) = delete;
  ValgrindStacks& operator=(const ValgrindStacks&) = delete;
  ~ValgrindStacks() {
    for (const unsigned id : ids_) VALGRIND_STACK_DEREGISTER(id);
  }

  void add(std::span<std::byte> stack) {
    if (RUNNING_ON_VALGRIND) ids_.push_back(VALGRIND_STACK_REGISTER(&stack.front(), &stack.back()));
  }

 private:
  std::vector<unsigned> ids_;
#else
  void add(std::span<std::byte> /*stack*/) {}
#endif
};

}  // namespace weft::detail
