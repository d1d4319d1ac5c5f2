#pragma once

#include <weft/gc/detail/barrier.hpp>
#include <weft/gc/detail/elements.hpp>
#include <weft/gc/detail/type_info.hpp>
#include <weft/gc/tracer.hpp>

#include <cstddef>
#include <memory>
#include <span>
#include <type_traits>

namespace weft::gc {

namespace detail {
[[noreturn]] void throw_out_of_range(std::size_t index, std::size_t size);
}

/// A fixed number of `T`, in the same allocation as their count. Made by `make_array`. Elements are
/// traced if they are `Traceable`, a long array's by several markers. As thread-safe as a C array.
template <class T>
class alignas(alignof(T) > alignof(std::size_t) ? alignof(T) : alignof(std::size_t)) Array {
 public:
  using value_type = T;

  Array(const Array&) = delete;
  Array& operator=(const Array&) = delete;
  ~Array() { std::destroy_n(data(), size_); }

  std::size_t size() const noexcept { return size_; }
  bool empty() const noexcept { return size_ == 0; }
  T* data() noexcept { return reinterpret_cast<T*>(this + 1); }
  const T* data() const noexcept { return reinterpret_cast<const T*>(this + 1); }
  T* begin() noexcept { return data(); }
  T* end() noexcept { return data() + size_; }
  const T* begin() const noexcept { return data(); }
  const T* end() const noexcept { return data() + size_; }

  T& operator[](std::size_t index) noexcept { return data()[index]; }
  const T& operator[](std::size_t index) const noexcept { return data()[index]; }
  /// Throws `std::out_of_range`.
  T& at(std::size_t index) { return data()[checked(index)]; }
  const T& at(std::size_t index) const { return data()[checked(index)]; }

 private:
  friend struct detail::Layout<Array>;

  explicit Array(std::size_t size) noexcept : size_(size) {}

  std::size_t checked(std::size_t index) const {
    if (index >= size_) detail::throw_out_of_range(index, size_);
    return index;
  }

  std::size_t size_;
};

template <class T>
struct detail::Layout<Array<T>> {
  static constexpr bool is_variable_size = true;
  static constexpr bool has_destructor = !std::is_trivially_destructible_v<T>;
  static constexpr bool is_all_numbers = std::is_arithmetic_v<T> || std::is_enum_v<T>;
  static constexpr References references = references_of<T>;
  static constexpr std::size_t element_size = sizeof(T);

  static std::size_t size_for(std::size_t count) {
    return size_with_elements(sizeof(Array<T>), count, sizeof(T));
  }

  static Array<T>* build_for_overwrite(void* memory, std::size_t count) noexcept {
    return ::new (memory) Array<T>(count);
  }

  static Array<T>* build(void* memory, std::size_t count) {
    auto* array = ::new (memory) Array<T>(count);
    build_on_zeros(array->data(), count);
    return array;
  }

  template <class Iterator>
  static Array<T>* build(void* memory, std::size_t count, Iterator first) {
    auto* array = ::new (memory) Array<T>(count);
    if constexpr (references.are_traced && !references.lack_barrier) {
      copy_and_announce(first, count, array->data());
    } else {
      std::uninitialized_copy_n(first, count, array->data());
    }
    return array;
  }

  // The iterator may allocate, and a pause then makes the array old before it is full.
  template <class Iterator>
  static void copy_and_announce(Iterator source, std::size_t count, T* elements) {
    std::size_t built = 0;
    try {
      for (; built < count; ++source) {
        ::new (static_cast<void*>(elements + built)) T(*source);
        note_bytes(elements + built++, sizeof(T));
      }
    } catch (...) {
      std::destroy_n(elements, built);
      throw;
    }
  }

  static void move(void* from, void* to) noexcept {
    auto& source = *static_cast<Array<T>*>(from);
    build(to, source.size(), std::make_move_iterator(source.begin()));
  }

  static std::size_t length(const void* array) {
    return static_cast<const Array<T>*>(array)->size();
  }

  static void trace_slice(void* array, Tracer& visit, std::size_t begin, std::size_t end) {
    for (T& element : slice_of(std::span<T>(*static_cast<Array<T>*>(array)), begin, end)) {
      visit.if_traceable(element);
    }
  }

  static void destroy_slice(void* array, std::size_t begin, std::size_t end) {
    const std::span<T> part = slice_of(std::span<T>(*static_cast<Array<T>*>(array)), begin, end);
    std::destroy(part.begin(), part.end());
  }
};

}  // namespace weft::gc
