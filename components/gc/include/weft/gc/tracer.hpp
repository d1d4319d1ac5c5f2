#pragma once

#include <weft/gc/detail/references.hpp>
#include <weft/gc/ptr.hpp>

#include <cstddef>
#include <iterator>
#include <memory>
#include <type_traits>

namespace weft::gc {

namespace detail {

class EphemeronCore;
class CollectorsTracer;

bool is_all_zero(const void* bytes, std::size_t count) noexcept;

template <class T>
const char* signature_of() {
  return __PRETTY_FUNCTION__;
}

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

template <class Adaptor>
struct AdaptorAccess : Adaptor {
  static auto& container_of(Adaptor& adaptor) noexcept { return adaptor.*&AdaptorAccess::c; }
};

}  // namespace detail

/// What a `Tracer` accepts: a `Ptr` or `Field`; a type with `trace`; or what holds such things and
/// is a range, `optional`, `expected`, `variant`, `pair`, `tuple`, `stack`, `queue`,
/// `priority_queue`, `unique_ptr`, `shared_ptr` or `atomic`, or is derived from one.
template <class T>
concept Traceable = detail::references_of<std::remove_cvref_t<T>>.are_traced;

/// What cannot gain a pointer without the collector's being told: a `Field` or `AtomicPtr`; a type
/// whose `trace` takes a `FieldTracer`; a type without pointers; or what holds only such things
/// within its own bytes, as an `optional` does and a `vector` does not.
template <class T>
concept Barriered = !detail::references_of<std::remove_cvref_t<T>>.lack_barrier;

/// A type opts in to short pauses by taking this, in place of a `Tracer`, in its only `trace`:
///
///     void trace(weft::gc::FieldTracer& visit) { visit(left, right); }
///
/// That promises that each pointer that it reports was stored in a `Field` inside the object, or
/// with an `announce_write`. The compiler checks what it can, and verify mode the rest. In return
/// an old object is traced again only once it has been written. The rules of `Tracer` hold too.
class FieldTracer {
 public:
  FieldTracer(const FieldTracer&) = delete;
  FieldTracer& operator=(const FieldTracer&) = delete;

  template <class... Fields>
  void operator()(Fields&&... fields) {
    static_assert((Barriered<Fields> && ...),
                  "weft: a gc::FieldTracer takes a gc::Field, or what holds those within itself; "
                  "pass anything else to `visit.announced`, and call gc::announce_write for it");
    announced(fields...);
  }

  /// For members of which each write is announced.
  template <class... Fields>
  void announced(Fields&&... fields);

  /// As in `Tracer`, for a pointer of which each write is announced.
  template <class T>
  [[nodiscard]] T* follow(T* object);

 private:
  friend class Tracer;
  FieldTracer() = default;
  ~FieldTracer() = default;
};

/// Given to `trace`, which passes it every field that may point into the heap:
///
///     void trace(weft::gc::Tracer& visit) { visit(left, right, children); }
///
/// `trace` runs during a pause, on any thread, perhaps on several at once and more than once, and
/// perhaps for an object that is no longer reachable. It must do nothing else: no allocating,
/// rooting, locking, waiting or throwing. If the constructor reaches a safepoint, `trace` sees the
/// members that are not built yet as zero bytes, which a tracer takes for empty. Such a type's
/// `trace` must not call its own virtual functions or use a virtual base.
class Tracer : public FieldTracer {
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
  template <class T>
  void if_traceable(const T& field) {
    if constexpr (Traceable<T>) {
      open(const_cast<T&>(field));
    } else if constexpr (detail::references_of<T>.are_hidden) {
      if (is_inspecting_) open(const_cast<T&>(field));
    }
  }

  /// For a pointer that is stored tagged or packed. Returns where the object is now, which differs
  /// only in `Scratch::checkpoint`: store the result back if it differs, and only then.
  template <class T>
  [[nodiscard]] T* follow(T* object) {
    void* moved = report(object, nullptr);
    return moved ? static_cast<T*>(moved) : object;
  }

 protected:
  using Signature = const char* (*)();

  virtual ~Tracer();

  /// Gets each pointer, null ones too, for which there is no room. Returns null or its new value.
  virtual void* divert(const void* object, const void* field) = 0;
  /// Gets each ephemeron that has a key. By default its key and value are like any others.
  virtual void meet(detail::EphemeronCore& ephemeron);
  /// While inspecting: bytes that hide references of a type; with none, bytes that may be stale.
  virtual void inspect(const void* /*bytes*/, std::size_t /*count*/, Signature /*type*/) {}
  /// What a `shared_ptr` owns is traced only once until this is called.
  void forget_shared_objects() noexcept;

  const void** top = nullptr;
  const void** end = nullptr;

 private:
  // Only the collector has tracers.
  friend class detail::CollectorsTracer;
  friend class detail::EphemeronCore;
  explicit Tracer(bool is_inspecting) noexcept;

  using Open = void (*)(void* object, Tracer& visit);
  struct OwnedObjects;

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
  void open(T& field) {
    if constexpr (detail::HasTrace<T>) {
      if (!detail::lacks_vtable(&field)) return void(field.trace(*this));
      if constexpr (!std::is_abstract_v<T>) detail::trace_as(field, *this);
    } else {
      if constexpr (detail::hides_references<T>()) {
        detail::warn_of_hidden_references<T>();
        if (is_inspecting_) inspect(std::addressof(field), sizeof(T), &detail::signature_of<T>);
      }
      if constexpr (detail::IsKnown<T>) {
        open_known(static_cast<typename detail::KnownAs<T>::Type&>(field));
      }
      if constexpr (detail::Container<T>) {
        if constexpr (detail::HoldsReferences<detail::ElementOf<T>>) open_range(field);
      }
    }
  }

  template <class T>
  void open_range(T& field) {
    // Zero bytes make an empty vector, but not an empty list or map.
    if constexpr (!std::contiguous_iterator<decltype(std::begin(field))>) {
      if (detail::is_all_zero(std::addressof(field), sizeof(T))) return;
    }
    for (auto&& element : field) if_traceable(element);
  }

  template <class T>
  void open_known(Ptr<T>& field) {
    if (void* moved = report(field.object_, &field)) field.object_ = static_cast<T*>(moved);
  }
  template <class T>
  void open_known(Field<T>& field) {
    if (void* moved = report(field.get(), &field)) [[unlikely]] {
      field = static_cast<T*>(moved);
    }
  }
  template <class T>
  void open_known(std::atomic<Ptr<T>>& field) {
    if (void* moved = report(field.load().get(), &field)) field.store(static_cast<T*>(moved));
  }
  template <class T>
  void open_known(std::optional<T>& field) {
    if (field) return if_traceable(*field);
    may_be_stale(field);
  }
  template <class T, class E>
  void open_known(std::expected<T, E>& field) {
    may_be_stale(field);
    if (!field) return if_traceable(field.error());
    if constexpr (!std::is_void_v<T>) if_traceable(*field);
  }
  template <class... Ts>
  void open_known(std::variant<Ts...>& field) {
    may_be_stale(field);
    if (field.valueless_by_exception()) return;
    std::visit([this](auto& held) { this->if_traceable(held); }, field);
  }
  template <class... Ts>
  void open_known(std::tuple<Ts...>& field) {
    std::apply([this](auto&... parts) { (this->if_traceable(parts), ...); }, field);
  }
  template <class A, class B>
  void open_known(std::pair<A, B>& field) {
    if_traceable(field.first);
    if_traceable(field.second);
  }
  template <class T, class Deleter>
  void open_known(std::unique_ptr<T, Deleter>& field) {
    open_pointee<T>(field.get(), false);
  }
  template <class T>
  void open_known(std::shared_ptr<T>& field) {
    open_pointee<T>(field.get(), field.use_count() != 1);
  }
  template <class Adaptor>
  void open_known(Adaptor& field) {
    if_traceable(detail::AdaptorAccess<Adaptor>::container_of(field));
  }

  template <class T, class Element>
  void open_pointee(Element* object, bool is_shared) {
    if constexpr (detail::HoldsReferences<T>) {
      if (!object) return;
      if constexpr (std::is_unbounded_array_v<T>) {
        detail::warn_of_hidden_references<T>();
      } else {
        open_owned(const_cast<std::remove_cv_t<Element>*>(object), is_shared,
                   [](void* owned, Tracer& visit) { visit.if_traceable(*static_cast<T*>(owned)); });
      }
    }
  }

  /// Without recursion, since owning pointers make long chains, and shared ones cycles.
  void open_owned(void* object, bool is_shared, Open trace);

  template <class T>
  void may_be_stale(const T& field) {
    if (is_inspecting_) [[unlikely]] {
      inspect(std::addressof(field), sizeof(T), nullptr);
    }
  }

  const bool is_inspecting_;
  std::unique_ptr<OwnedObjects> owned_;
};

template <class... Fields>
void FieldTracer::announced(Fields&&... fields) {
  static_cast<Tracer&>(*this)(fields...);
}

template <class T>
T* FieldTracer::follow(T* object) {
  return static_cast<Tracer&>(*this).follow(object);
}

/// The base of the collector's tracers.
class detail::CollectorsTracer : public Tracer {
 protected:
  explicit CollectorsTracer(bool is_inspecting = false) noexcept : Tracer(is_inspecting) {}
};

}  // namespace weft::gc
