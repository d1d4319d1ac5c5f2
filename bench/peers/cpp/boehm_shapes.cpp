// The workloads of bench/workloads/heap on the Boehm-Demers-Weiser collector.
#define GC_THREADS
#include <gc.h>
#include <pthread.h>

#include <cstdio>
#include <cstdlib>
#include <functional>
#include <new>
#include <thread>
#include <type_traits>

#include "../../workloads/heap/report.hpp"

namespace shapes {

struct Gc {
  struct Object {};
  struct Visitor {
    void operator()(auto&...) {}
  };
  template <class T>
  using Field = T*;
  template <class T>
  using Local = T*;
  template <class T>
  using Made = T*;

  template <class T>
  struct Array {
    std::size_t count;
    std::size_t size() const { return count; }
    T* data() { return reinterpret_cast<T*>(this + 1); }
    const T* data() const { return reinterpret_cast<const T*>(this + 1); }
  };

  template <class T>
  static T* make() {
    return ::new (GC_MALLOC(sizeof(T))) T();
  }
  template <class T>
  static Array<T>* make_array(std::size_t size) {
    // NOLINTNEXTLINE(bugprone-sizeof-expression): the elements may be pointers
    const std::size_t bytes = sizeof(Array<T>) + size * sizeof(T);
    return ::new (std::is_pointer_v<T> ? GC_MALLOC(bytes) : GC_MALLOC_ATOMIC(bytes)) Array<T>{size};
  }

  template <class T>
  static T* get(T* pointer) {
    return pointer;
  }
  template <class T>
  static void set(void* /*object*/, T*& field, T* value) {
    field = value;
  }

  // gc.h redirects pthread_create, which registers the thread; std::thread would not.
  static void on_threads(int count, auto work) {
    using Job = std::function<void()>;
    std::vector<Job> jobs;
    jobs.reserve(count);
    for (int i = 0; i < count; ++i) jobs.emplace_back([&work, i] { work(i); });
    std::vector<pthread_t> threads(jobs.size());
    for (std::size_t i = 0; i < jobs.size(); ++i) {
      const auto call = [](void* job) -> void* { return (*static_cast<Job*>(job))(), nullptr; };
      pthread_create(&threads[i], nullptr, call, &jobs[i]);
    }
    for (const pthread_t thread : threads) pthread_join(thread, nullptr);
  }

  static void collect() { GC_gcollect(); }
  static void sleep(std::chrono::seconds time) { std::this_thread::sleep_for(time); }
  static Pauses pauses() { return counted; }

  static void on_event(GC_EventType event) {
    static Clock::time_point stopping;
    if (event == GC_EVENT_PRE_STOP_WORLD) stopping = Clock::now();
    if (event != GC_EVENT_POST_START_WORLD) return;
    ++counted.count;
    counted.total_seconds += seconds_since(stopping);
  }
  static inline Pauses counted;
};

}  // namespace shapes

#include "../../workloads/heap/shapes.hpp"

int main(int argc, char** argv) {
  if (argc != 4) return 2;
  const int workers = std::atoi(argv[3]);
  GC_set_markers_count(std::min<unsigned>(workers, std::thread::hardware_concurrency()));
  GC_set_all_interior_pointers(0);  // or every object would take a byte more, rounded up to 16
  GC_INIT();
  GC_start_mark_threads();
  GC_set_on_collection_event(shapes::Gc::on_event);
  for (const shapes::Shape& shape : shapes::all) {
    if (shape.name != argv[1]) continue;
    const shapes::Report report = shapes::run(shape, std::atol(argv[2]), workers);
    std::printf("{\"seconds\": %.6f, \"check\": %ld%s}\n", report.seconds, report.check,
                report.extras_text().c_str());
    return 0;
  }
  return 3;
}
