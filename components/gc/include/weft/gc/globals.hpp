#pragma once

#include <weft/gc/detail/pause_guard.hpp>
#include <weft/gc/heap.hpp>
#include <weft/gc/root_source.hpp>

#include <atomic>
#include <functional>
#include <mutex>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

namespace weft::gc {

/// A write to sealed `Globals`. Its message names the global.
class SealedError : public std::logic_error {
 public:
  explicit SealedError(std::string_view name);
};

/// Named roots. `Value` is `Ptr<T>` or any other `Traceable` type. Every call is thread-safe, and
/// none is a safepoint. It must not be used after its heap is gone.
///
/// Fill it at start-up and then `seal` it: from then on reading takes no lock and writes no shared
/// memory. Sealing covers the bindings and not the objects, so mutable state goes in an
/// `AtomicPtr`.
template <class Value>
class Globals {
 public:
  explicit Globals(Heap& heap)
      : heap_(heap), source_(heap, [this](Tracer& visit) { visit(values_); }) {}

  /// Adds or replaces a global. Throws `SealedError`.
  void set(std::string_view name, Value value) {
    write(name, [&] { values_.insert_or_assign(std::string(name), std::move(value)); });
  }

  /// False if there is none of that name. Throws `SealedError`.
  bool erase(std::string_view name) {
    return write(name, [&] { return values_.erase(std::string(name)) != 0; });
  }

  /// Before sealing, root the value by the next safepoint: another thread may replace it.
  std::optional<Value> find(std::string_view name) const {
    const auto held = lock_unless_sealed();
    const auto found = values_.find(name);
    if (found == values_.end()) return std::nullopt;
    return found->second;
  }

  /// In no particular order.
  std::vector<std::string> names() const {
    const auto held = lock_unless_sealed();
    std::vector<std::string> all;
    all.reserve(values_.size());
    for (const auto& entry : values_) all.push_back(entry.first);
    return all;
  }

  /// For good. A write either finishes before this returns or throws.
  void seal() {
    const std::lock_guard held(mutex_);
    sealed_.store(true, std::memory_order_release);  // pairs with `is_sealed`
  }
  bool is_sealed() const noexcept { return sealed_.load(std::memory_order_acquire); }

 private:
  struct NameHash : std::hash<std::string_view> {
    using is_transparent = void;
  };

  auto write(std::string_view name, auto change) {
    // In this order, as in `find`, where copying a value may take the guard's lock.
    const std::lock_guard held(mutex_);
    const detail::PauseGuard no_pause(detail::collector_of(heap_));
    if (is_sealed()) throw SealedError(name);
    return change();
  }

  std::unique_lock<std::mutex> lock_unless_sealed() const {
    return is_sealed() ? std::unique_lock<std::mutex>() : std::unique_lock(mutex_);
  }

  Heap& heap_;
  mutable std::mutex mutex_;
  std::atomic<bool> sealed_{false};
  std::unordered_map<std::string, Value, NameHash, std::equal_to<>> values_;
  RootSource source_;
};

}  // namespace weft::gc
