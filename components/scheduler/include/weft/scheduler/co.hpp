#pragma once

#include <weft/scheduler/detail/promise.hpp>

namespace weft {

/// A coroutine that returns `T`. It starts when it is given to `spawn` or awaited by another, once;
/// a second use throws `std::logic_error`. Its exception goes to whoever awaits or joins it.
///
/// It can `co_await` any operation, an `async_` form of select, `async_yield` and another `Co`.
/// A blocking call parks it too, but holds a stack for as long as it waits.
template <class T = void>
class [[nodiscard]] Co {
  static_assert(!std::is_reference_v<T>, "a coroutine returns a value; use a pointer");

 public:
  using promise_type = detail::PromiseOf<T>;
  using value_type = T;

 private:
  friend promise_type;
  explicit Co(detail::Promise& promise) noexcept : frame_(&promise) {}

  friend detail::UnstartedFrame release_frame(Co& co) {
    if (!co.frame_) detail::throw_empty_coroutine();
    return std::move(co.frame_);
  }

  detail::UnstartedFrame frame_;
};

inline Co<void> detail::PromiseOf<void>::get_return_object() noexcept { return Co<void>(*this); }

}  // namespace weft
