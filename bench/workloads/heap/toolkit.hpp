#pragma once

// The heap workloads are written once, over a collector that is declared before this is included.
// `shapes::Gc` provides:
//
//   Object, Visitor             a base class, which may be empty; what `trace` is given
//   Field<T>, Local<T>, Made<T> a pointer in an object, in a local, and in a function's result
//   Array<T>                    with `size()` and `data()`
//   make<T>(), make_array<T>(n) an array of numbers need not be zeroed
//   get(pointer)                the `T*`, good until the next allocation
//   set(object, field, value)   every store of a pointer
//   on_threads(n, work)         calls `work(i)` on n threads, and waits
//   collect(), sleep(time), pauses()

#include <cstddef>
#include <cstring>
#include <numeric>
#include <vector>

#include "report.hpp"

namespace shapes {

template <class T>
using Field = Gc::Field<T>;
template <class T>
using Local = Gc::Local<T>;
template <class T>
using Made = Gc::Made<T>;
template <class T>
using Array = Gc::Array<T>;
template <class T>
using Table = Array<Field<T>>;
using Text = Array<char>;
using Visitor = Gc::Visitor;

template <class T>
Made<T> make() {
  return Gc::make<T>();
}
template <class T>
Made<Array<T>> make_array(std::size_t size) {
  return Gc::make_array<T>(size);
}
inline Made<Text> make_text(std::size_t size, long fill) {
  Made<Text> text = make_array<char>(size);
  std::memset(text->data(), static_cast<int>(fill & 63), size);
  return text;
}

inline void set(const auto& holder, auto member, const auto& value) {
  Gc::set(Gc::get(holder), Gc::get(holder)->*member, Gc::get(value));
}
inline void put(const auto& table, std::size_t index, const auto& value) {
  Gc::set(Gc::get(table), table->data()[index], Gc::get(value));
}
inline auto* at(const auto& table, std::size_t index) { return Gc::get(table->data()[index]); }

class Stopwatch {
 public:
  Report stop(long check) const {
    Report report{seconds_since(start_), check};
    const Pauses after = Gc::pauses();
    report.add("collections", static_cast<double>(after.count - before_.count));
    report.add("paused_seconds", after.total_seconds - before_.total_seconds);
    report.add("old_cycles", static_cast<double>(after.old_cycles - before_.old_cycles));
    report.add("fallbacks", static_cast<double>(after.fallbacks - before_.fallbacks));
    return report;
  }

 private:
  Pauses before_ = Gc::pauses();
  Clock::time_point start_ = Clock::now();
};

inline Report timed(int threads, auto work) {
  std::vector<long> checks(static_cast<std::size_t>(threads));
  const Stopwatch watch;
  Gc::on_threads(threads, [&](int i) { checks[static_cast<std::size_t>(i)] = work(i); });
  return watch.stop(std::accumulate(checks.begin(), checks.end(), 0L));
}

}  // namespace shapes
