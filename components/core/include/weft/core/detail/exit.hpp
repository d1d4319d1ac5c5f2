#pragma once

// `exit` runs the destructors of static objects on the thread that calls it, while the others go
// on. What is misuse at any other time, such as destroying a heap that workers use, is none then.

#include <memory>

namespace weft::detail {

/// Whether the calling code was called by `exit`. It walks the stack, so ask only when about to
/// abort or to wait for ever.
bool is_inside_exit() noexcept;

/// The same, and a task or a worker called `exit`.
bool is_inside_exit_from_task() noexcept;

/// Owns a `T`, unless told to leave it to the threads that still use it. Those may also go on
/// reading this pointer after its destructor, which `std::unique_ptr` would have cleared.
template <class T>
class Abandonable {
 public:
  explicit Abandonable(std::unique_ptr<T> owned) noexcept
      : pointer_(owned.get()), owned_(std::move(owned)) {}

  T* get() const noexcept { return pointer_; }
  T* operator->() const noexcept { return pointer_; }
  T& operator*() const noexcept { return *pointer_; }

  void abandon() noexcept { [[maybe_unused]] const T* const left = owned_.release(); }

 private:
  T* const pointer_;
  std::unique_ptr<T> owned_;
};

}  // namespace weft::detail
