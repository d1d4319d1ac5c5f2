// Tables that do not keep their keys alive, not even through their values.

#include <mutex>

#include "machine.hpp"

namespace lisp {
namespace {

/// Keys are compared by address, so one type will do for them all.
using Key = gc::Ptr<const std::byte>;

struct WeakTable final : Native {
  static constexpr const char* name = "weak table";

  explicit WeakTable(gc::Heap& heap) : entries(heap) {}
  const char* kind() const override { return name; }
  void trace(gc::FieldTracer& visit) { visit(entries); }

  /// Waiting for it is a safepoint, as `set` is while it is held. A `std::mutex` would deadlock.
  weft::Mutex mutex;
  gc::WeakMap<const std::byte, Value> entries;
};

Key as_key(const Value& value) {
  const auto address = []<class T>(const T& held) -> const void* {
    if constexpr (gc::Traceable<T>) return held.get();
    return nullptr;
  };
  if (const void* key = std::visit(address, value)) return static_cast<const std::byte*>(key);
  throw_wrong_type("a key that lives on the heap", value);
}

Value make_weak_table(Machine& machine, Arguments /*none*/) {
  return machine.make_native<WeakTable>(machine.interpreter.heap);
}

// (weak-set! table key value)
Value weak_set(Machine& /*machine*/, Arguments arguments) {
  auto& table = as_native<WeakTable>(arguments[0]);
  const std::lock_guard held(table.mutex);
  table.entries.set(as_key(arguments[1]), arguments[2]);
  return arguments[2];
}

// (weak-ref table key [otherwise])
Value weak_ref(Machine& machine, Arguments arguments) {
  auto& table = as_native<WeakTable>(arguments[0]);
  std::unique_lock held(table.mutex);
  const Value otherwise = arguments.size() == 3 ? arguments[2] : false;
  // Another task may replace the value as soon as the lock is free.
  const Held found = machine.hold(table.entries.find(as_key(arguments[1])).value_or(otherwise));
  held.unlock();
  return found->value;
}

Value weak_remove(Machine& /*machine*/, Arguments arguments) {
  auto& table = as_native<WeakTable>(arguments[0]);
  const std::lock_guard held(table.mutex);
  return table.entries.erase(as_key(arguments[1]));
}

Value weak_count(Machine& /*machine*/, Arguments arguments) {
  auto& table = as_native<WeakTable>(arguments[0]);
  const std::lock_guard held(table.mutex);
  return static_cast<Integer>(table.entries.size());
}

constexpr Builtin weak_tables[] = {
    {"weak-table", 0, 0, make_weak_table}, {"weak-set!", 3, 3, weak_set},
    {"weak-ref", 2, 3, weak_ref},          {"weak-remove!", 2, 2, weak_remove},
    {"weak-count", 1, 1, weak_count},
};

}  // namespace

std::span<const Builtin> weak_table_builtins() { return weak_tables; }

}  // namespace lisp
