#include <weft/gc/heap.hpp>

#include <stdexcept>
#include <string>

#include "collector.hpp"
#include "temporary_mutator.hpp"
#include "threads/this_thread.hpp"

namespace weft::gc {

Heap::Heap(const HeapOptions& options)
    : collector_(std::make_unique<detail::Collector>(*this, alerts_, detail::Settings(options))) {}

Heap::~Heap() {
  if (collector_->threads.count() != 0 && weft::detail::is_inside_exit()) {
    collector_->stop_watching();
    collector_.abandon();
  } else {
    collector_->shut_down();
  }
}

void Heap::collect() {
  const detail::TemporaryMutator mutator(*this);
  collector_->collect({CollectionCause::request, CollectionKind::full});
  collector_->cleanup.run_all();
}

void Heap::collect_young() {
  const detail::TemporaryMutator mutator(*this);
  collector_->collect({CollectionCause::request, CollectionKind::young});
  collector_->cleanup.run_portion();
}

bool Heap::collect_step() {
  const detail::TemporaryMutator mutator(*this);
  const std::uint64_t before = collector_->cycles();
  collector_->collect({CollectionCause::request, CollectionKind::incremental});
  collector_->cleanup.run_portion();
  return collector_->cycles() != before;
}

HeapSnapshot Heap::stats() const { return collector_->snapshot(false); }

std::vector<TypeCensus> Heap::census() const { return collector_->statistics.census(); }

bool Heap::is_attached() const noexcept {
  return detail::this_thread::running_in(collector_->threads) != nullptr;
}

void Heap::stop_here() noexcept {
  detail::this_thread::step_aside();
  detail::this_thread::come_back();
}

// Padding is read too, which is harmless: one bit that is set decides.
#if defined(__clang__)
[[clang::no_sanitize("memory")]]
#endif
bool detail::is_all_zero(const void* bytes, std::size_t count) noexcept {
  const auto* first = static_cast<const unsigned char*>(bytes);
  unsigned char any = 0;
  for (std::size_t index = 0; index < count; ++index) any |= first[index];
  return any == 0;
}

void detail::throw_out_of_range(std::size_t index, std::size_t size) {
  throw std::out_of_range("weft: index " + std::to_string(index) + " in a gc::Array of " +
                          std::to_string(size));
}

}  // namespace weft::gc
