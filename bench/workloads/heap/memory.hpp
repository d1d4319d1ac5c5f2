#pragma once

// The workloads that measure memory: `resize`, `retype`, `types` and the bursts.

#include <array>
#include <cstdint>
#include <numeric>
#include <utility>

#include "toolkit.hpp"

namespace shapes {

template <std::size_t bytes, std::size_t kind>
struct Record : Gc::Object {
  Field<Record> next{};
  std::array<long, bytes / 8 - 1> words{};
  void trace(Visitor& visit) { visit(next); }
};

/// Fills `mib` with a list, unlinks 49 of each 50, and calls `then` with the rest still alive.
template <class T>
long phase(long mib, auto then) {
  const Local<T> list = make<T>();
  for (std::size_t i = 0; i < (static_cast<std::size_t>(mib) << 20) / sizeof(T); ++i) {
    const Local<T> record = make<T>();
    set(record, &T::next, list->next);
    set(list, &T::next, record);
  }
  for (T* kept = Gc::get(list); kept; kept = Gc::get(kept->next)) {
    T* next = kept;
    for (int i = 0; i < 50 && next; ++i) next = Gc::get(next->next);
    set(kept, &T::next, next);
  }
  long check = then();
  for (const T* kept = Gc::get(list); kept; kept = Gc::get(kept->next)) ++check;
  return check;
}

template <std::size_t... bytes>
long phases_from(long mib, double& settled_mib) {
  if constexpr (sizeof...(bytes) == 0) {
    for (int i = 0; i < 8; ++i) Gc::collect();
    settled_mib = status_mib("VmRSS:");
    return 0;
  } else {
    return [&]<std::size_t first, std::size_t... rest>(std::index_sequence<first, rest...>) {
      return phase<Record<first, sizeof...(rest)>>(
          mib, [&] { return phases_from<rest...>(mib, settled_mib); });
    }(std::index_sequence<bytes...>());
  }
}

template <std::size_t... bytes>
Report phases(long mib) {
  double settled_mib = 0;
  const Stopwatch watch;
  Report report = watch.stop(phases_from<bytes...>(mib, settled_mib));
  const double kept_mib = static_cast<double>(mib) / 50;
  const double count = sizeof...(bytes);
  report.add("peak_over_live", status_mib("VmHWM:") / (kept_mib * (50 + count - 1)));
  report.add("settled_over_live", settled_mib / (kept_mib * count));
  return report;
}

inline long types(long objects, int worker) {
  using Kept = Local<Table<Gc::Object>>;
  static constexpr auto makers = []<std::size_t... kind>(std::index_sequence<kind...>) {
    return std::array{+[](const Kept& kept, std::size_t slot) {
      const auto record = make<Record<16 + kind % 8 * 16, kind>>();
      put(kept, slot, static_cast<Gc::Object*>(Gc::get(record)));
    }...};
  }(std::make_index_sequence<256>());
  const Kept kept = make_array<Field<Gc::Object>>(1024);
  Random random(static_cast<std::uint64_t>(worker));
  for (long i = 0; i < objects; ++i) makers[random.below(256)](kept, random.below(1024));
  return objects;
}

[[gnu::noinline]] void hold(std::size_t objects, std::size_t bytes, auto each) {
  const Local<Table<Text>> all = make_array<Field<Text>>(objects);
  for (std::size_t i = 0; i < objects; ++i) {
    put(all, i, make_text(bytes - 8, 1));
    each(i, at(all, i));
  }
  // So that a stale word on a conservative collector's stack keeps little.
  for (std::size_t i = 0; i < objects; ++i) put(all, i, static_cast<Text*>(nullptr));
}

inline Report burst(long mib, std::size_t bytes, std::size_t keep_one_in) {
  const std::size_t objects = (static_cast<std::size_t>(mib) << 20) / bytes;
  const Local<Table<Text>> kept = make_array<Field<Text>>(keep_one_in ? objects : 1);
  const Stopwatch watch;
  hold(objects, bytes, [&](std::size_t i, Text* text) {
    if (keep_one_in && i % keep_one_in == keep_one_in - 1) put(kept, i, text);
  });
  Report report = watch.stop(static_cast<long>(kept->size()));
  Gc::sleep(std::chrono::seconds(2));
  report.add("idle_mib", status_mib("VmRSS:"));
  for (long i = 0; i < (mib << 20) / 4 / 64; ++i) make_text(56, i);
  report.add("after_quarter_mib", status_mib("VmRSS:"));
  for (long i = 0; i < (mib << 20) * 2 / 64; ++i) make_text(56, i);
  report.add("after_twice_mib", status_mib("VmRSS:"));
  for (int i = 0; i < 8; ++i) Gc::collect();
  report.add("collected_mib", status_mib("VmRSS:"));
  return report;
}

}  // namespace shapes
