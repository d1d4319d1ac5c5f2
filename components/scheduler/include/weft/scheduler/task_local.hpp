#pragma once

#include <cstdint>
#include <memory>
#include <type_traits>
#include <utility>

namespace weft {

enum class Inherit : bool { no, yes };

namespace detail {
std::uint64_t new_local_key() noexcept;
void* find_local(std::uint64_t key) noexcept;
/// A null `value` removes it.
void set_local(std::uint64_t key, Inherit inherit, std::shared_ptr<void> value);
}  // namespace detail

/// A variable with one value per task, which follows the task from worker to worker. A plain thread
/// has its own too. The value is destroyed when its task ends, after the `ensure` hooks.
///
/// With `Inherit::yes`, a new task shares the value that its spawner had at that moment, so the
/// value is const; a later `set` by either does not show in the other. Thread-safe.
template <class T, Inherit Inheritance = Inherit::no>
class TaskLocal {
 public:
  using value_type = std::conditional_t<Inheritance == Inherit::yes, const T, T>;

  TaskLocal() = default;
  TaskLocal(const TaskLocal&) = delete;
  TaskLocal& operator=(const TaskLocal&) = delete;

  /// The caller's value, or null. Valid until the caller's next `set` or `reset`.
  [[nodiscard]] value_type* get() const noexcept {
    return static_cast<T*>(detail::find_local(key_));
  }

  void set(T value) const {
    detail::set_local(key_, Inheritance, std::make_shared<T>(std::move(value)));
  }

  void reset() const { detail::set_local(key_, Inheritance, nullptr); }

 private:
  std::uint64_t key_ = detail::new_local_key();
};

}  // namespace weft
