#pragma once

#include <weft/core/detail/compiler.hpp>
#include <weft/core/detail/exit.hpp>
#include <weft/core/heap_snapshot.hpp>
#include <weft/core/plugin.hpp>
#include <weft/gc/array.hpp>
#include <weft/gc/detail/allocation.hpp>
#include <weft/gc/dynamic_type.hpp>
#include <weft/gc/heap_options.hpp>
#include <weft/gc/root.hpp>
#include <weft/gc/string.hpp>
#include <weft/gc/with_tail.hpp>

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
/// A thread must be *attached* to allocate or to write a traced field: a worker by `plugin()`, any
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
    static_assert(!detail::Layout<Object>::is_variable_size,
                  "weft: use make_array, make_string or make_with_tail");
    return build<T>(detail::allocate(*this, detail::type_info<Object>), sizeof(T),
                    [&](void* memory) { return ::new (memory) T(std::forward<Args>(args)...); });
  }

  /// `make` for `count` value-initialised elements.
  template <class T>
  Root<Array<T>> make_array(std::size_t count) {
    constexpr auto fill = detail::StartsAsZeros<T> ? detail::Fill::blank : detail::Fill::zeros;
    return make_variable<Array<T>, fill>(count, count);
  }

  /// The same for numbers that the caller is about to write. Their first values are unspecified.
  template <class T>
  Root<Array<T>> make_array_for_overwrite(std::size_t count) {
    using Shape = detail::Layout<Array<T>>;
    static_assert(Shape::is_all_numbers, "weft: only an array of numbers can be left unwritten");
    const std::size_t bytes = Shape::size_for(count);
    return build<Array<T>>(detail::allocate_variable(*this, detail::type_info<Array<T>>, bytes,
                                                     detail::Fill::anything),
                           bytes,
                           [&](void* memory) { return Shape::build_for_overwrite(memory, count); });
  }

  /// `make` for a copy of each element of a sized range.
  template <class T, detail::Container Range>
  Root<Array<T>> make_array(const Range& elements) {
    const auto count = static_cast<std::size_t>(std::size(elements));
    return make_variable<Array<T>>(count, count, std::begin(elements));
  }

  /// `make` for a copy of `text`.
  Root<String> make_string(std::string_view text) {
    return make_variable<String, detail::Fill::anything>(text.size(), text);
  }

  /// `make` for a `Header` made of `args`, followed by `count` value-initialised elements.
  template <class Header, class T, class... Args>
  Root<WithTail<Header, T>> make_with_tail(std::size_t count, Args&&... args) {
    return make_variable<WithTail<Header, T>>(count, count, std::forward<Args>(args)...);
  }

  /// Adds a type, which lasts as long as the heap. It needs no attached thread. Throws
  /// `std::invalid_argument`, naming what is wrong with the description.
  const DynamicType& define_type(TypeDescription description);
  /// `make` for zero bytes. Throws `std::invalid_argument` if the type is another heap's.
  Root<Instance> make_instance(const DynamicType& type);

  /// Lets a collection run, if one is waiting. One load. Call it in long loops that do not
  /// allocate or wait.
  void safepoint() noexcept {
    if ((alerts_.load(std::memory_order_relaxed) & detail::stop_alert) != 0) [[unlikely]] {
      stop_here();
    }
  }

  /// Collects in full, from any thread, and runs the destructors that no other thread has taken on.
  /// Requests that overlap share a collection. Inside a destructor it leaves them to the outer
  /// call.
  void collect();

  /// The short pauses that allocation brings about by itself, for a program that knows a better
  /// moment. The first frees young objects alone. The second also takes a step in the cycle over
  /// the old ones, or begins a cycle, and returns true if that ended it. Either runs only a portion
  /// of the destructors, and may be answered by a full collection that another thread has asked
  /// for.
  void collect_young();
  bool collect_step();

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

  template <class T, detail::Fill Fill = detail::Fill::zeros, class... Args>
  Root<T> make_variable(std::size_t count, Args&&... args) {
    const std::size_t bytes = detail::Layout<T>::size_for(count);
    return build<T>(detail::allocate_variable(*this, detail::type_info<T>, bytes, Fill), bytes,
                    [&](void* memory) {
                      return detail::Layout<T>::build(memory, std::forward<Args>(args)...);
                    });
  }

  static void stop_here() noexcept;

  std::atomic<std::uint32_t> alerts_{0};
  weft::detail::Abandonable<detail::Collector> collector_;
};

inline detail::Collector& detail::collector_of(const Heap& heap) noexcept {
  return *heap.collector_;
}

}  // namespace weft::gc
