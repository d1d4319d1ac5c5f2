#pragma once

// Stands in for core's header of this name, and sends every access to the model checker.

#include <atomic>
#include <cstddef>
#include <source_location>
#include <type_traits>

#include "backend.hpp"

namespace weft::model {

using Here = std::source_location;

inline backend::Site site_of(Here here) { return {here.file_name(), here.line()}; }
inline backend::Order order_of(std::memory_order order) {
  return static_cast<backend::Order>(order);
}

template <class T>
backend::Word to_word(T value) {
  if constexpr (std::is_pointer_v<T>) {
    return reinterpret_cast<backend::Word>(value);
  } else {
    return static_cast<backend::Word>(value);
  }
}

template <class T>
T from_word(backend::Word word) {
  if constexpr (std::is_pointer_v<T>) {
    return reinterpret_cast<T>(word);
  } else {
    return static_cast<T>(word);
  }
}

}  // namespace weft::model

namespace weft::detail {

/// For integers, enums and pointers. A counter narrower than 64 bits must not wrap.
template <class T>
class Atomic {
  using Here = model::Here;
  using Order = std::memory_order;
  using Update = model::backend::Update;
  static constexpr Order seq_cst = std::memory_order_seq_cst;

 public:
  Atomic(T initial = {}) : word_(model::backend::make_atomic(model::to_word(initial))) {}
  Atomic(const Atomic&) = delete;
  Atomic& operator=(const Atomic&) = delete;
  ~Atomic() { destroy(word_); }

  T load(Order order = seq_cst, Here here = Here::current()) const {
    return model::from_word<T>(
        model::backend::load(word_, model::order_of(order), model::site_of(here)));
  }
  void store(T value, Order order = seq_cst, Here here = Here::current()) {
    model::backend::store(word_, model::to_word(value), model::order_of(order),
                          model::site_of(here));
  }
  T exchange(T value, Order order = seq_cst, Here here = Here::current()) {
    return apply(Update::exchange, model::to_word(value), order, here);
  }
  T fetch_add(T value, Order order = seq_cst, Here here = Here::current()) {
    return apply(Update::add, model::to_word(value), order, here);
  }
  T fetch_sub(T value, Order order = seq_cst, Here here = Here::current()) {
    return apply(Update::add, 0 - model::to_word(value), order, here);
  }
  T fetch_and(T value, Order order = seq_cst, Here here = Here::current()) {
    return apply(Update::bit_and, model::to_word(value), order, here);
  }
  T fetch_or(T value, Order order = seq_cst, Here here = Here::current()) {
    return apply(Update::bit_or, model::to_word(value), order, here);
  }
  bool compare_exchange_weak(T& expected, T value, Order success, Order failure,
                             Here here = Here::current()) {
    return compare(expected, value, true, success, failure, here);
  }
  bool compare_exchange_strong(T& expected, T value, Order success, Order failure,
                               Here here = Here::current()) {
    return compare(expected, value, false, success, failure, here);
  }
  bool compare_exchange_weak(T& expected, T value, Order order = seq_cst,
                             Here here = Here::current()) {
    return compare(expected, value, true, order, on_failure(order), here);
  }
  bool compare_exchange_strong(T& expected, T value, Order order = seq_cst,
                               Here here = Here::current()) {
    return compare(expected, value, false, order, on_failure(order), here);
  }

 private:
  static Order on_failure(Order order) {
    if (order == std::memory_order_acq_rel) return std::memory_order_acquire;
    return order == std::memory_order_release ? std::memory_order_relaxed : order;
  }

  T apply(Update how, model::backend::Word operand, Order order, Here here) {
    return model::from_word<T>(
        update(word_, how, operand, model::order_of(order), model::site_of(here)));
  }

  bool compare(T& expected, T value, bool weak, Order success, Order failure, Here here) {
    model::backend::Word seen = model::to_word(expected);
    const bool changed =
        compare_exchange(word_, seen, model::to_word(value), weak, model::order_of(success),
                         model::order_of(failure), model::site_of(here));
    expected = model::from_word<T>(seen);
    return changed;
  }

  model::backend::AtomicWord* word_;
};

inline void fence(std::memory_order order, model::Here here = model::Here::current()) {
  model::backend::fence(model::order_of(order), model::site_of(here));
}

inline void cpu_relax(model::Here here = model::Here::current()) {
  model::backend::yield(model::site_of(here));
}

inline constexpr std::size_t cache_line = 64;

}  // namespace weft::detail
