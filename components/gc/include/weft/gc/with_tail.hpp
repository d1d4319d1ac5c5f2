#pragma once

#include <weft/gc/detail/elements.hpp>
#include <weft/gc/detail/type_info.hpp>

#include <algorithm>
#include <cstddef>
#include <memory>
#include <span>
#include <type_traits>
#include <utility>

namespace weft::gc {

/// A `Header` and a fixed number of `T` in one allocation: a closure with its captures, say. Made
/// by `make_with_tail`. The header is a base class, and is traced as usual; the elements are traced
/// as an `Array`'s. The header's constructor runs first, and its destructor last.
template <class Header, class T>
class alignas(std::max({alignof(Header), alignof(T), alignof(std::size_t)})) WithTail
    : public Header {
 public:
  WithTail(const WithTail&) = delete;
  WithTail& operator=(const WithTail&) = delete;
  ~WithTail() { std::destroy_n(tail().data(), tail_size_); }

  std::span<T> tail() noexcept { return {reinterpret_cast<T*>(this + 1), tail_size_}; }
  std::span<const T> tail() const noexcept {
    return {reinterpret_cast<const T*>(this + 1), tail_size_};
  }

 private:
  friend struct detail::Layout<WithTail>;

  template <class... Args>
  explicit WithTail(std::in_place_t /*tag*/, Args&&... args)
      : Header(std::forward<Args>(args)...) {}

  std::size_t tail_size_ = 0;
};

template <class Header, class T>
struct detail::Layout<WithTail<Header, T>> {
  using Object = WithTail<Header, T>;

  static constexpr bool is_variable_size = true;
  static constexpr bool has_destructor =
      !std::is_trivially_destructible_v<Header> || !std::is_trivially_destructible_v<T>;
  static constexpr bool is_all_numbers = false;
  static constexpr References references = references_of<Header> | references_of<T>;
  static constexpr std::size_t element_size = sizeof(T);

  static std::size_t size_for(std::size_t count) {
    return size_with_elements(sizeof(Object), count, sizeof(T));
  }

  template <class... Args>
  static Object* build(void* memory, std::size_t count, Args&&... args) {
    auto* object = ::new (memory) Object(std::in_place, std::forward<Args>(args)...);
    object->tail_size_ = count;
    try {
      build_on_zeros(object->tail().data(), count);
    } catch (...) {
      destroy_header(*object);
      throw;
    }
    return object;
  }

  static void move(void* from, void* to) noexcept {
    auto& source = *static_cast<Object*>(from);
    auto* object = ::new (to) Object(std::in_place, std::move(static_cast<Header&>(source)));
    object->tail_size_ = source.tail_size_;
    std::uninitialized_move_n(source.tail().data(), source.tail_size_, object->tail().data());
  }

  __attribute__((no_sanitize("vptr"))) static std::size_t length(const void* object) {
    return static_cast<const Object*>(object)->tail_size_;
  }

  __attribute__((no_sanitize("vptr"))) static void trace_slice(void* address, Tracer& visit,
                                                               std::size_t begin, std::size_t end) {
    auto& object = *static_cast<Object*>(address);
    if (begin == 0) trace_exactly<Header>(object, visit);
    if (object.tail_size_ == 0) return;
    for (T& element : slice_of(object.tail(), begin, end)) visit.if_traceable(element);
  }

  static void destroy_slice(void* address, std::size_t begin, std::size_t end) {
    auto& object = *static_cast<Object*>(address);
    const std::span<T> part = slice_of(object.tail(), begin, end);
    std::destroy(part.begin(), part.end());
    if (end >= object.tail_size_) destroy_header(object);
  }

 private:
  static void destroy_header(Object& object) {
    object.tail_size_ = 0;
    std::destroy_at(&object);
  }
};

}  // namespace weft::gc
