#pragma once

#include <gtest/gtest.h>

#include <string>

#include "objects.hpp"

namespace weft::gc::testing {

/// A heap in verify mode, with the test's thread attached.
class HeapTest : public ::testing::Test {
 protected:
  explicit HeapTest(const HeapOptions& options = {.verify = true}) : heap(options) {}

  std::size_t live() { return live_after_collection(heap); }

  Heap heap;
  Mutator mutator{heap};
};

/// The same, collecting at every allocation.
class StressedHeapTest : public HeapTest {
 protected:
  StressedHeapTest() : HeapTest({.stress = true, .verify = true}) {}
};

template <class Exception>
std::string message_of(const std::function<void()>& action) {
  try {
    action();
  } catch (const Exception& error) {
    return error.what();
  }
  return "nothing was thrown";
}

inline ::testing::AssertionResult mentions(const std::string& text, const std::string& part) {
  if (text.contains(part)) return ::testing::AssertionSuccess();
  return ::testing::AssertionFailure() << '"' << text << "\" lacks \"" << part << '"';
}

}  // namespace weft::gc::testing
