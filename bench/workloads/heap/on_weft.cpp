// The heap workloads on weft, through its public API with default settings.

#include <weft/gc.hpp>
#include <weft/weft.hpp>

#include "report.hpp"
#include "spawn.hpp"
#include "workload.hpp"

namespace shapes {

struct Gc {
  struct Object {};
  using Visitor = weft::gc::FieldTracer;
  template <class T>
  using Field = weft::gc::Field<T>;
  template <class T>
  using Local = weft::gc::Root<T>;
  template <class T>
  using Made = weft::gc::Root<T>;
  template <class T>
  using Array = weft::gc::Array<T>;

  static inline weft::gc::Heap* heap = nullptr;

  template <class T>
  static Made<T> make() {
    return heap->make<T>();
  }
  template <class T>
  static Made<Array<T>> make_array(std::size_t size) {
    if constexpr (std::is_arithmetic_v<T>) {
      return heap->make_array_for_overwrite<T>(size);
    } else {
      return heap->make_array<T>(size);
    }
  }

  template <class T>
  static T* get(T* pointer) {
    return pointer;
  }
  static auto get(const auto& reference) -> decltype(reference.get()) { return reference.get(); }
  template <class T>
  static void set(void* /*object*/, Field<T>& field, T* value) {
    field = value;
  }

  static void on_threads(int count, const std::function<void(int)>& work) {
    std::vector<weft::Task<>> tasks;
    tasks.reserve(static_cast<std::size_t>(count));
    for (int i = 0; i < count; ++i) tasks.push_back(spawn_work([&work, i] { work(i); }));
    for (auto& task : tasks) {
      if (const auto done = task.join(); !done) done.error().rethrow();
    }
  }

  static void collect() { heap->collect(); }
  static void sleep(std::chrono::seconds time) { (void)weft::sleep(time); }
  static Pauses pauses() {
    const weft::HeapSnapshot stats = heap->stats();
    return {static_cast<long>(stats.collections),
            std::chrono::duration<double>(stats.total_pause).count(),
            static_cast<long>(stats.incremental_cycles + stats.full.count),
            static_cast<long>(stats.fallbacks)};
  }
};

}  // namespace shapes

#include "shapes.hpp"

namespace shapes {
namespace {

workloads::Measurement measure(const Shape& shape, std::int64_t n, std::size_t workers) {
  weft::gc::Heap heap;
  Gc::heap = &heap;
  Report report = weft::run({.workers = workers, .plugins = {heap.plugin()}},
                            [&] { return run(shape, n, static_cast<int>(workers)); });
  Gc::heap = nullptr;
  return {report.seconds, report.check, report.extras_text()};
}

[[maybe_unused]] const bool are_registered = [] {
  for (const Shape& shape : all) {
    const workloads::Workload added(shape.name, std::bind_front(measure, std::cref(shape)));
  }
  return true;
}();

}  // namespace
}  // namespace shapes
