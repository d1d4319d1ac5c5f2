#include <weft/gc/heap.hpp>
#include <weft/gc/mutator.hpp>

#include <stdexcept>

#include "collector.hpp"
#include "threads/this_thread.hpp"

namespace weft::gc {

BlockingRegion::BlockingRegion() noexcept {
  if (!detail::this_thread::region()) detail::this_thread::exchange_region(this);
}

BlockingRegion::~BlockingRegion() {
  if (detail::this_thread::region() == this) detail::this_thread::exchange_region(nullptr);
}

Mutator::Mutator(Heap& heap) : heap_(heap) {
  detail::Threads& threads = detail::collector_of(heap).threads;
  if (!detail::this_thread::may_migrate()) {
    thread_ = detail::this_thread::attach(threads);
  } else if (!detail::this_thread::is_attached(threads)) {
    throw std::logic_error(
        "weft: a gc::Mutator cannot attach a task, which may move between threads; add "
        "heap.plugin() to Config::plugins");
  }
  suspended_ = detail::this_thread::exchange_region(nullptr);
}

Mutator::~Mutator() {
  if (suspended_) detail::this_thread::exchange_region(suspended_);
  if (thread_) detail::this_thread::detach(detail::collector_of(heap_).threads, thread_);
}

}  // namespace weft::gc
