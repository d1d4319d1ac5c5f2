#pragma once

#include <weft/core/clock.hpp>

#include <cstdint>
#include <initializer_list>
#include <random>

namespace weft::simulation {

/// Uses no standard distribution, so that a seed means the same with every library.
class Random {
 public:
  explicit Random(std::uint64_t seed) : engine_(seed) {}

  std::uint64_t next() { return engine_(); }
  /// Both ends are included.
  int between(int least, int most) {
    return least + static_cast<int>(next() % static_cast<std::uint64_t>(most - least + 1));
  }
  Duration between(Duration least, Duration most) {
    return least + Duration(next() % static_cast<std::uint64_t>((most - least).count() + 1));
  }
  bool one_in(int chances) { return between(1, chances) == 1; }

  template <class T>
  T one_of(std::initializer_list<T> choices) {
    return choices.begin()[next() % choices.size()];
  }

 private:
  std::mt19937_64 engine_;
};

}  // namespace weft::simulation
