#pragma once

#include <cstddef>

namespace weft::gc {

class Heap;

/// Declares memory that a collected object owns outside the heap, so that it counts towards the
/// next collection and the limit. Make it a member beside that memory. It neither collects nor
/// refuses; the heap's next allocation does. Any thread may use one. It must not outlive the heap.
class ExternalMemory {
 public:
  /// Throws as `resize` does.
  explicit ExternalMemory(Heap& heap, std::size_t bytes = 0);
  ExternalMemory(ExternalMemory&& other) noexcept;
  ExternalMemory& operator=(ExternalMemory&& other) noexcept;
  ~ExternalMemory();

  /// Throws `std::length_error` for more than an address space holds (256 TiB).
  void resize(std::size_t bytes);
  std::size_t size() const noexcept { return bytes_; }

 private:
  Heap* heap_;
  std::size_t bytes_ = 0;
};

}  // namespace weft::gc
