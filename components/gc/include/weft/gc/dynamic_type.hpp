#pragma once

#include <weft/gc/detail/type_info.hpp>
#include <weft/gc/tracer.hpp>

#include <cstddef>
#include <functional>
#include <string>
#include <vector>

namespace weft::gc {

class DynamicType;
class Heap;

/// An object of a `DynamicType`: bytes, with no header. Made by `Heap::make_instance`.
class Instance {
 public:
  Instance(const Instance&) = delete;
  Instance& operator=(const Instance&) = delete;

  std::byte* data() noexcept { return reinterpret_cast<std::byte*>(this); }
  const std::byte* data() const noexcept { return reinterpret_cast<const std::byte*>(this); }

  /// The `T` that begins `offset` bytes in, such as a `Field`. Nothing is checked.
  template <class T>
  T& at(std::size_t offset) noexcept {
    return *reinterpret_cast<T*>(data() + offset);
  }
  template <class T>
  const T& at(std::size_t offset) const noexcept {
    return *reinterpret_cast<const T*>(data() + offset);
  }

  /// Found from the address, by any attached thread.
  const DynamicType& type() const noexcept;

 private:
  friend class Heap;
  Instance() = default;
};

/// A type that a program makes up as it runs, such as a class of the language that it interprets.
struct TypeDescription {
  /// For the census, the inspector and verify mode.
  std::string name{};
  std::size_t size = 0;
  /// A power of two.
  std::size_t alignment = alignof(void*);
  /// The offset of each `Field`, of any type.
  std::vector<std::size_t> fields{};
  /// Optional: reports any other pointers, under the rules of `FieldTracer`. It may find zeros.
  std::function<void(Instance&, FieldTracer&)> trace{};
  /// Optional: the destructor.
  std::function<void(Instance&)> destroy{};
};

/// Made by `Heap::define_type`. Constant, and so thread-safe.
class DynamicType : private detail::TypeInfo {
 public:
  DynamicType(const DynamicType&) = delete;
  DynamicType& operator=(const DynamicType&) = delete;
  ~DynamicType();

  const TypeDescription& description() const noexcept { return description_; }

 private:
  friend class Heap;
  friend class Instance;

  DynamicType(const Heap& heap, TypeDescription description);

  const Heap& heap_;
  const TypeDescription description_;
};

}  // namespace weft::gc
