#pragma once

#include <atomic>

#include "machine.hpp"

namespace lisp {

/// A result to come. A Lisp task is one of these with a weft task that settles it: a `weft::Task`
/// is joined once, but any number of Lisp tasks may wait for a future.
struct Future final : Native {
  static constexpr const char* name = "future";

  explicit Future(gc::Heap& heap) : result(heap), error_memory(heap) {}
  ~Future() override;

  const char* kind() const override { return name; }
  void trace(gc::Tracer& visit) { visit(result); }

  /// The value, given how a wait for `result` ended. Throws its error.
  Value take(const weft::Result<Value>& waited);
  /// False if it is already settled.
  bool fail(const std::string& error);

  gc::Future<Value, std::string> result;
  gc::ExternalMemory error_memory;
  weft::Task<> task;
  std::atomic<bool> is_observed{false};
};

}  // namespace lisp
