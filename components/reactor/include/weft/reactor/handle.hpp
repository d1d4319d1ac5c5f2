#pragma once

#include <weft/core/detail/access.hpp>
#include <weft/reactor/detail/descriptor_operation.hpp>

namespace weft::io {

/// Owns the descriptor of a socket or a pipe, and closes it when destroyed.
///
/// Any number of tasks and threads, of any scheduler or none, may use one at once; only moving and
/// destroying it need it to themselves. Every call that waits parks a task and blocks a plain
/// thread, and can end with `Errc::cancelled`, `Errc::timed_out`, `Errc::closed`,
/// `IoErrc::reactor_failed` or the system's error. A default or moved-from handle is closed.
class Handle {
 public:
  Handle() = default;
  Handle(Handle&&) noexcept = default;
  Handle& operator=(Handle&& other) noexcept;
  ~Handle() { close(); }

  /// Ends pending and later operations with `Errc::closed`. It never waits, and may be repeated.
  void close() noexcept;
  [[nodiscard]] bool is_open() const noexcept;

  /// -1 once closed. Do not close it or make it blocking. Another library may read and write it,
  /// but does not see what an unfinished `read_exact` or `read_all` has collected; `release` on a
  /// socket hands that over too.
  [[nodiscard]] int native_handle() const noexcept;

 protected:
  reactor::detail::DescriptorPtr descriptor_;

 private:
  friend weft::detail::Access;
  explicit Handle(reactor::detail::DescriptorPtr descriptor) noexcept
      : descriptor_(std::move(descriptor)) {}
};

}  // namespace weft::io
