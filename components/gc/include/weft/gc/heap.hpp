#pragma once

#include <weft/core/detail/compiler.hpp>
#include <weft/core/detail/exit.hpp>
#include <weft/core/heap_snapshot.hpp>
#include <weft/core/plugin.hpp>
#include <weft/gc/array.hpp>
#include <weft/gc/detail/allocation.hpp>
#include <weft/gc/heap_options.hpp>
#include <weft/gc/root.hpp>
#include <weft/gc/string.hpp>

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <memory>
#include <string_view>
#include <utility>
#include <vector>

namespace weft::gc {

/// A collected heap. Every call is thread-safe.
///
/// A thread must be *attached* to allocate or to write a `Ptr` field: a worker by `plugin()`, any
/// other thread by a `Mutator`. A collection begins once each attached thread is at a *safepoint*:
/// an allocation, `safepoint()`, `collect()`, a weft wait or yield, or a `BlockingRegion`. An
/// object that is needed after a safepoint must be reachable from a root during it.
///
/// An object's destructor is its finalizer. It runs once, after the pause, inside some thread's
/// allocation or `collect()`, so it must not need a lock that is held around those. It may wait and
/// allocate; an exception that it is declared to throw is reported on standard error. It must not
/// use other collected objects through its `Ptr` fields, nor keep `this`.
class Heap {
 public:
  /// Throws `std::invalid_argument`, naming the option or variable, and `std::bad_alloc`.
  explicit Heap(const HeapOptions& options = {});
  Heap(const Heap&) = delete;
  Heap& operator=(const Heap&) = delete;
  /// Destroys every object that is left. Aborts if a thread is still attached, except inside
  /// `exit`: then the objects end with the process, and their destructors do not run.
  ~Heap();

  /// Constructs a `T`, whose constructor may itself allocate, wait or throw. A safepoint comes
  /// first, so arguments that point into the heap must be reachable from a root.
  ///
  /// Throws `std::bad_alloc` if a full collection does not make room under the limit, and
  /// `std::logic_error` if the thread is not attached.
  template <class T, class... Args>
  Root<T> make(Args&&... args) {
    using Object = std::remove_cv_t<T>;
    static_assert(!detail::Layout<Object>::is_variable_size, "weft: use make_array or make_string");
    return build<T>(detail::allocate(*this, detail::type_info<Object>), sizeof(T),
                    [&](void* memory) { return ::new (memory) T(std::forward<Args>(args)...); });
  }

  /// `make` for `count` value-initialised elements.
  template <class T>
  Root<Array<T>> make_array(std::size_t count) {
    return make_variable<Array<T>>(count, count);
  }

  /// `make` for a copy of each element of a sized range.
  template <class T, detail::Container Range>
  Root<Array<T>> make_array(const Range& elements) {
    const auto count = static_cast<std::size_t>(std::size(elements));
    return make_variable<Array<T>>(count, count, std::begin(elements));
  }

  /// `make` for a copy of `text`.
  Root<String> make_string(std::string_view text) {
    return make_variable<String>(text.size(), text);
  }

  /// Lets a collection run, if one is waiting. One load. Call it in long loops that do not
  /// allocate or wait.
  void safepoint() noexcept {
    if ((alerts_.load(std::memory_order_relaxed) & detail::stop_alert) != 0) [[unlikely]] {
      stop_here();
    }
  }

  /// Collects, from any thread, and runs the destructors that no other thread has taken on.
  /// Requests that overlap share a collection. Inside a destructor it leaves them to the outer
  /// call.
  void collect();

  /// These two answer at once, from any thread, even while a collection is stuck.
  HeapSnapshot stats() const;
  /// What survived the last collection, by type, largest first.
  std::vector<TypeCensus> census() const;

  /// Whether the caller is attached and outside any `BlockingRegion`.
  bool is_attached() const noexcept;

  /// Attaches the workers of one scheduler, which the heap must outlive. Named "gc".
  [[nodiscard]] std::shared_ptr<Plugin> plugin();

 private:
  friend detail::Collector& detail::collector_of(const Heap& heap) noexcept;
  friend detail::Allocation detail::allocate(Heap& heap, detail::TypeInfo& type);

  template <class T, class Construct>
  Root<T> build(detail::Allocation allocation, std::size_t bytes, Construct construct) {
    // Opaque, or g++ spills the two words and reloads them as one vector, which stalls the CPU.
    void* const memory = weft::detail::opaque(allocation.object);
    detail::SlotOwner slot(weft::detail::opaque(allocation.slot));
    try {
      T* object = construct(memory);
      return Root<T>(object, std::move(slot));
    } catch (...) {
      detail::abandon(*this, memory, bytes);
      throw;
    }
  }

  template <class T, class... Args>
  Root<T> make_variable(std::size_t count, Args... args) {
    const std::size_t bytes = detail::Layout<T>::size_for(count);
    return build<T>(detail::allocate_variable(*this, detail::type_info<T>, bytes), bytes,
                    [&](void* memory) { return detail::Layout<T>::build(memory, args...); });
  }

  static void stop_here() noexcept;

  std::atomic<std::uint32_t> alerts_{0};
  weft::detail::Abandonable<detail::Collector> collector_;
};

inline detail::Collector& detail::collector_of(const Heap& heap) noexcept {
  return *heap.collector_;
}

}  // namespace weft::gc
