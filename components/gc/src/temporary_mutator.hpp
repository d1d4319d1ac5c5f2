#pragma once

#include <weft/gc/heap.hpp>
#include <weft/gc/mutator.hpp>

#include <memory>

#include "collector.hpp"
#include "threads/this_thread.hpp"

namespace weft::gc::detail {

/// Attaches the caller for the sake of users' code, which may allocate, if it can be attached: a
/// task of a scheduler without the heap's plug-in cannot.
class TemporaryMutator {
 public:
  explicit TemporaryMutator(Heap& heap) {
    if (heap.is_attached()) return;
    if (!this_thread::may_migrate() || this_thread::is_attached(collector_of(heap).threads)) {
      mutator_ = std::make_unique<Mutator>(heap);
    }
  }

 private:
  std::unique_ptr<Mutator> mutator_;
};

}  // namespace weft::gc::detail
