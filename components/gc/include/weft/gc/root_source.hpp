#pragma once

#include <weft/gc/tracer.hpp>

#include <cstddef>
#include <functional>

namespace weft::gc {

class Heap;
class Scratch;

namespace detail {
class RootSet;
}

/// Makes a structure of yours a root, such as an interpreter's registers: each collection calls
/// `trace`, under the rules in tracer.hpp. Declare it after what it reports.
///
/// It belongs to no thread, so a task may migrate with it. Any thread may make or destroy one, also
/// after the heap is gone, but only attached threads may change what it reports.
class [[nodiscard]] RootSource {
 public:
  RootSource(Heap& heap, std::function<void(Tracer&)> trace);
  RootSource(const RootSource&) = delete;
  RootSource& operator=(const RootSource&) = delete;
  ~RootSource();

 private:
  friend class Scratch;
  friend class detail::RootSet;

  RootSource(Heap& heap, std::function<void(Tracer&)> trace, const Scratch* scratch);

  std::function<void(Tracer&)> trace_;
  const Scratch* scratch_;
  detail::RootSet* set_ = nullptr;
  std::size_t position_ = 0;
};

}  // namespace weft::gc
