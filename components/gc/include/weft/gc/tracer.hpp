#pragma once

#include <weft/gc/ptr.hpp>

#include <cstddef>
#include <expected>
#include <iterator>
#include <optional>
#include <tuple>
#include <type_traits>
#include <utility>
#include <variant>

namespace weft::gc {

namespace detail {

class Evacuation;
class Marker;
class ReachProbe;
class Verifier;

template <class T>
concept HasTrace = requires(T& object, Tracer& visit) { object.trace(visit); };

template <class T>
using ElementOf = std::remove_cvref_t<decltype(*std::begin(std::declval<T&>()))>;

// A path is a range of paths.
template <class T>
concept Container = requires(T& range) { std::end(range); } && !std::is_same_v<ElementOf<T>, T>;

template <class T>
inline constexpr bool holds_pointers = HasTrace<T>;
template <class T>
inline constexpr bool holds_pointers<Ptr<T>> = true;
template <class T>
inline constexpr bool holds_pointers<std::optional<T>> = holds_pointers<std::remove_cv_t<T>>;
template <class... Ts>
inline constexpr bool holds_pointers<std::variant<Ts...>> =
    (holds_pointers<std::remove_cv_t<Ts>> || ...);
template <class... Ts>
inline constexpr bool holds_pointers<std::tuple<Ts...>> =
    (holds_pointers<std::remove_cvref_t<Ts>> || ...);
template <class A, class B>
inline constexpr bool holds_pointers<std::pair<A, B>> = holds_pointers<std::tuple<A, B>>;
template <class T, class E>
inline constexpr bool holds_pointers<std::expected<T, E>> =
    holds_pointers<std::remove_cv_t<T>> || holds_pointers<E>;
template <Container T>
  requires(!HasTrace<T>)
inline constexpr bool holds_pointers<T> = holds_pointers<ElementOf<T>>;

bool is_all_zero(const void* bytes, std::size_t count) noexcept;

/// Whether an object has a virtual table to come.
template <class T>
bool lacks_vtable(const T* object) noexcept {
  return std::is_polymorphic_v<T> && is_all_zero(object, sizeof(void*));
}

/// Calls `T`'s own `trace`, not by a virtual call: the constructor may still be in a base class,
/// and a base that is not polymorphic sets its fields before there is any virtual table.
template <class T>
__attribute__((no_sanitize("vptr"))) void trace_as(T& object, Tracer& visit) {
  if (!lacks_vtable(&object) || !is_all_zero(&object, sizeof(T))) object.T::trace(visit);
}

}  // namespace detail

/// What a `Tracer` accepts: a `Ptr`; a type with `void trace(Tracer&)`; or a range, `optional`,
/// `expected`, `variant`, `pair` or `tuple` that holds such things.
template <class T>
concept Traceable = detail::holds_pointers<std::remove_cvref_t<T>>;

/// Given to `trace`, which passes it every field that may point into the heap:
///
///     void trace(weft::gc::Tracer& visit) { visit(left, right, children); }
///
/// `trace` runs during a pause, on any thread, perhaps on several at once and more than once. It
/// must do nothing else: no allocating, rooting, locking, waiting or throwing. If the constructor
/// reaches a safepoint, `trace` sees the members that are not built yet as zero bytes, which a
/// tracer takes for empty. Such a type's `trace` must not call its own virtual functions or use a
/// virtual base.
class Tracer {
 public:
  Tracer(const Tracer&) = delete;
  Tracer& operator=(const Tracer&) = delete;

  template <class... Fields>
  void operator()(Fields&&... fields) {
    static_assert((Traceable<Fields> && ...),
                  "weft: a traced field must be a gc::Ptr, have `void trace(gc::Tracer&)`, or be a "
                  "container of such; a gc::Root or gc::Weak is not traced");
    (if_traceable(fields), ...);
  }

  /// For generic code: the same, but does nothing to a field that cannot hold pointers.
  template <class Field>
  void if_traceable(const Field& field) {
    if constexpr (Traceable<Field>) open(const_cast<Field&>(field));
  }

  /// For a pointer that is stored tagged or packed. Returns where the object is now, which differs
  /// only in `Scratch::checkpoint`: store the result back if it differs, and only then.
  template <class T>
  [[nodiscard]] T* follow(T* object) {
    void* moved = report(object, nullptr);
    return moved ? static_cast<T*>(moved) : object;
  }

 protected:
  virtual ~Tracer() = default;

  /// Gets each pointer, null ones too, for which there is no room. Returns null or its new value.
  virtual void* divert(const void* object, const void* field) = 0;

  const void** top = nullptr;
  const void** end = nullptr;

 private:
  // Only the collector has tracers.
  friend class detail::Evacuation;
  friend class detail::Marker;
  friend class detail::ReachProbe;
  friend class detail::Verifier;
  Tracer() = default;

  void* report(const void* object, const void* field) {
    const void** const next = top;
    if (next == end) [[unlikely]] {
      return divert(object, field);
    }
    *next = object;
    top = next + (object != nullptr);  // whether a field is null is hard to predict
    return nullptr;
  }

  template <class T>
  void open(Ptr<T>& field) {
    if (void* moved = report(field.object_, &field)) field.object_ = static_cast<T*>(moved);
  }
  template <class T>
  void open(std::optional<T>& field) {
    if (field) if_traceable(*field);
  }
  template <class T, class E>
  void open(std::expected<T, E>& field) {
    if (!field) return if_traceable(field.error());
    if constexpr (!std::is_void_v<T>) if_traceable(*field);
  }
  template <class... Ts>
  void open(std::variant<Ts...>& field) {
    if (field.valueless_by_exception()) return;
    std::visit([this](auto& held) { this->if_traceable(held); }, field);
  }
  template <class... Ts>
  void open(std::tuple<Ts...>& field) {
    std::apply([this](auto&... parts) { (this->if_traceable(parts), ...); }, field);
  }
  template <class A, class B>
  void open(std::pair<A, B>& field) {
    if_traceable(field.first);
    if_traceable(field.second);
  }
  template <class T>
  void open(T& field) {
    if constexpr (detail::HasTrace<T>) {
      if (!detail::lacks_vtable(&field)) return void(field.trace(*this));
      if constexpr (!std::is_abstract_v<T>) detail::trace_as(field, *this);
    } else {
      // Zero bytes make an empty vector, but not an empty list or map.
      if constexpr (!std::contiguous_iterator<decltype(std::begin(field))>) {
        if (detail::is_all_zero(&field, sizeof(T))) return;
      }
      for (auto&& element : field) if_traceable(element);
    }
  }
};

}  // namespace weft::gc
