#include <weft/gc/external_memory.hpp>

#include <stdexcept>
#include <string>
#include <utility>

#include "collector.hpp"

namespace weft::gc {

ExternalMemory::ExternalMemory(Heap& heap, std::size_t bytes) : heap_(&heap) { resize(bytes); }

ExternalMemory::ExternalMemory(ExternalMemory&& other) noexcept
    : heap_(other.heap_), bytes_(std::exchange(other.bytes_, 0)) {}

ExternalMemory& ExternalMemory::operator=(ExternalMemory&& other) noexcept {
  ExternalMemory taken(std::move(other));
  std::swap(heap_, taken.heap_);
  std::swap(bytes_, taken.bytes_);
  return *this;
}

ExternalMemory::~ExternalMemory() { resize(0); }

void ExternalMemory::resize(std::size_t bytes) {
  if (bytes > std::size_t{1} << 48) {
    throw std::length_error("weft: gc::ExternalMemory cannot be " + std::to_string(bytes) +
                            " bytes, which is more than an address space holds");
  }
  if (bytes == bytes_) return;
  detail::Collector& collector = detail::collector_of(*heap_);
  if (bytes < bytes_) {
    collector.budget.remove_external(bytes_ - bytes);
  } else {
    collector.budget.add_external(bytes - bytes_);
    if (collector.budget.is_collection_due() || !collector.budget.has_room(0)) {
      collector.alerts.fetch_or(detail::due_alert, std::memory_order_relaxed);
    }
  }
  bytes_ = bytes;
}

}  // namespace weft::gc
