#pragma once

namespace weft::gc {

class Heap;

/// Lets collections go on without the calling thread, in every heap that it is attached to. Put one
/// around a call that blocks outside weft: a system call, `std::thread::join`, a contended
/// `std::mutex`. Inside it the thread counts as not attached, and may only read rooted objects and
/// write their fields that are not traced. Its destructor waits for a pause to end.
///
/// It does nothing on a thread that is not attached. A task that parks inside one ends it early.
class [[nodiscard]] BlockingRegion {
 public:
  BlockingRegion() noexcept;
  BlockingRegion(const BlockingRegion&) = delete;
  BlockingRegion& operator=(const BlockingRegion&) = delete;
  ~BlockingRegion();
};

/// Attaches the calling thread to a heap for as long as it lives; destroy it on the same thread.
/// While the thread waits on any weft primitive it does not delay a collection.
///
/// Mutators nest, and one inside a `BlockingRegion` suspends the region. In a task none is needed;
/// there it throws `std::logic_error` if the scheduler lacks `heap.plugin()`.
class [[nodiscard]] Mutator {
 public:
  explicit Mutator(Heap& heap);
  Mutator(const Mutator&) = delete;
  Mutator& operator=(const Mutator&) = delete;
  ~Mutator();

 private:
  Heap& heap_;
  const void* thread_ = nullptr;  // null in a task, which may move to another
  const BlockingRegion* suspended_ = nullptr;
};

}  // namespace weft::gc
