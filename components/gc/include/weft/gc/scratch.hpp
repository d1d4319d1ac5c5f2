#pragma once

#include <weft/gc/field.hpp>
#include <weft/gc/heap.hpp>
#include <weft/gc/root_source.hpp>

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

namespace weft::gc {

namespace detail {
class Evacuation;
class Verifier;
}  // namespace detail

/// An arena for values that mostly die young. Allocating bumps a pointer and is not a safepoint,
/// and the result needs no root: every scratch object lives until the next `checkpoint` or `reset`,
/// and keeps alive the heap objects that it points to.
///
/// A heap object may point to a scratch object only on its way into a `checkpoint`, and a scratch
/// object not into another arena. Give each task its own arena, and use it only while attached.
class Scratch {
 public:
  explicit Scratch(Heap& heap);
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch();

  /// As in `Heap`. `T` must be movable; a move that throws ends the process.
  template <class T, class... Args>
  Ptr<T> make(Args&&... args) {
    using Object = std::remove_cv_t<T>;
    static_assert(!detail::Layout<Object>::is_variable_size,
                  "weft: use make_array, make_string or make_with_tail");
    static_assert(std::is_move_constructible_v<Object>, "weft: a checkpoint moves scratch objects");
    return build<Object>(sizeof(T),
                         [&](void* to) { return ::new (to) Object(std::forward<Args>(args)...); });
  }

  template <class T>
  Ptr<Array<T>> make_array(std::size_t count) {
    return make_variable<Array<T>>(count, count);
  }

  template <class T, detail::Container Range>
  Ptr<Array<T>> make_array(const Range& elements) {
    const auto count = static_cast<std::size_t>(std::size(elements));
    return make_variable<Array<T>>(count, count, std::begin(elements));
  }

  Ptr<String> make_string(std::string_view text) {
    return make_variable<String>(text.size(), text);
  }

  template <class Header, class T, class... Args>
  Ptr<WithTail<Header, T>> make_with_tail(std::size_t count, Args&&... args) {
    return make_variable<WithTail<Header, T>>(count, count, std::forward<Args>(args)...);
  }

  /// Moves the scratch objects that `survivors` reach to the heap, with their sharing and cycles,
  /// points `survivors` at them, and resets the arena. A survivor is a `Root` or anything
  /// `Traceable`: a `Ptr`, a `RootStack`, a container, a field of a rooted heap object. The search
  /// does not go on through heap objects. A `Ptr` must not be the key of a hash or ordered
  /// container. The write to a survivor that lies in a heap object is announced, so give such an
  /// object's vector and not one of its elements.
  ///
  /// It is a safepoint, during which `survivors` are roots. After `std::bad_alloc` nothing has
  /// changed. Throws `std::logic_error` inside a scratch object's constructor or destructor.
  template <class... Survivors>
  void checkpoint(Survivors&... survivors) {
    evacuate([&]([[maybe_unused]] Tracer& visit) { (report(visit, survivors), ...); },
             [&] { (announce_write(std::addressof(survivors)), ...); });
  }

  /// Destroys every object, newest first. Throws as `checkpoint` does.
  void reset();

  /// Whether `address` is in this arena.
  bool contains(const void* address) const noexcept;
  /// Since the last reset. It does not count towards the heap's limit.
  std::size_t allocated_bytes() const noexcept { return allocated_bytes_; }

 private:
  friend class detail::Evacuation;
  friend class detail::Verifier;

  using Move = void (*)(void* from, void* to) noexcept;

  struct Object {
    std::byte* address;
    std::size_t bytes;
    detail::TypeInfo* type;  // null if its constructor threw
    Move move;
  };

  struct Block {
    std::unique_ptr<std::byte[]> memory;
    std::size_t size;
    std::size_t first_object;
  };

  template <class T, class Construct>
  T* build(std::size_t bytes, Construct construct) {
    const std::size_t index = objects_.size();
    void* memory = allocate<T>(bytes);
    ++busy_;
    try {
      T* object = construct(memory);
      --busy_;
      return object;
    } catch (...) {
      --busy_;
      objects_[index].type = nullptr;
      throw;
    }
  }

  template <class T, class... Args>
  T* make_variable(std::size_t count, Args&&... args) {
    return build<T>(detail::Layout<T>::size_for(count), [&](void* memory) {
      return detail::Layout<T>::build(memory, std::forward<Args>(args)...);
    });
  }

  template <class T>
  static void report(Tracer& visit, Root<T>& root) {
    if (T* now = visit.follow(root.get()); now != root.get()) root = Root<T>(now);
  }
  template <class T>
  static void report(Tracer& visit, T& survivor) {
    visit(survivor);
  }

  template <class T>
  void* allocate(std::size_t bytes) {
    // AddressSanitizer's shadow has a grain of 8 bytes.
    constexpr std::size_t alignment = alignof(T) > 8 ? alignof(T) : 8;
    const auto padding = [this] { return -reinterpret_cast<std::uintptr_t>(next_) % alignment; };
    if (is_poisoning_ || padding() + bytes > room()) [[unlikely]] {
      prepare(bytes, alignment);
    }
    std::byte* const address = next_ + padding();
    objects_.emplace_back(address, bytes, &detail::type_info<T>, &detail::Layout<T>::move);
    next_ = address + bytes;
    allocated_bytes_ += bytes;
    if constexpr (detail::Layout<T>::has_destructor) has_destructors_ = true;
    return address;
  }

  std::size_t room() const noexcept { return static_cast<std::size_t>(end_ - next_); }
  void prepare(std::size_t bytes, std::size_t alignment);
  const Block* block_of(const void* address) const noexcept;
  void evacuate(const std::function<void(Tracer&)>& survivors,
                const std::function<void()>& announce);
  void require_idle() const;
  void destroy_objects() noexcept;
  void trace_objects(Tracer& visit);

  Heap& heap_;
  std::vector<Block> blocks_;
  std::vector<Object> objects_;  // within a block, in order of address
  std::byte* next_ = nullptr;    // all is zero from here
  std::byte* end_ = nullptr;
  std::size_t allocated_bytes_ = 0;
  std::size_t busy_ = 0;  // constructors, destructors and checkpoints under way
  bool is_evacuating_ = false;
  bool has_destructors_ = false;
  const bool is_poisoning_;
  std::unique_ptr<RootSource> source_;
};

}  // namespace weft::gc
