#pragma once

#include <weft/gc/root_source.hpp>
#include <weft/gc/tracer.hpp>

#include <cstddef>
#include <span>
#include <utility>
#include <vector>

namespace weft::gc {

/// An interpreter's stack of values, all of which are roots. `Value` is `Ptr<T>` or any other
/// `Traceable` type. Give each task its own: it follows the task from worker to worker. Only
/// attached threads may change it, one at a time. No call is a safepoint.
///
/// As in a vector, indices are not checked, and a push ends references and spans.
template <class Value>
class RootStack {
 public:
  /// The values pushed since it was made, which its destructor pops. Frames nest.
  class [[nodiscard]] Frame {
   public:
    explicit Frame(RootStack& stack) noexcept : stack_(stack), base_(stack.size()) {}
    Frame(const Frame&) = delete;
    Frame& operator=(const Frame&) = delete;
    ~Frame() { stack_.truncate(base_); }

    /// Returns the value's index in this frame, which must be the innermost.
    std::size_t push(Value value) { return stack_.push(std::move(value)) - base_; }
    Value& operator[](std::size_t index) const noexcept { return stack_[base_ + index]; }
    /// These two include any inner frames.
    std::size_t size() const noexcept { return stack_.size() - base_; }
    std::span<Value> values() const noexcept { return stack_.values().subspan(base_); }
    void clear() noexcept { stack_.truncate(base_); }

   private:
    RootStack& stack_;
    std::size_t base_;
  };

  explicit RootStack(Heap& heap) : source_(heap, [this](Tracer& visit) { trace(visit); }) {}

  Frame frame() noexcept { return Frame(*this); }

  /// Returns the value's index.
  std::size_t push(Value value) {
    values_.push_back(std::move(value));
    return values_.size() - 1;
  }
  /// The value is no longer a root.
  Value pop() {
    Value value = std::move(values_.back());
    values_.pop_back();
    return value;
  }
  /// Pops until at most `size` values are left.
  void truncate(std::size_t size) noexcept {
    while (values_.size() > size) values_.pop_back();
  }

  Value& top() noexcept { return values_.back(); }
  Value& operator[](std::size_t index) noexcept { return values_[index]; }
  const Value& operator[](std::size_t index) const noexcept { return values_[index]; }
  std::span<Value> values() noexcept { return values_; }
  std::size_t size() const noexcept { return values_.size(); }
  bool empty() const noexcept { return values_.empty(); }

  /// Lets it be passed to `Scratch::checkpoint`.
  void trace(Tracer& visit) { visit(values_); }

 private:
  std::vector<Value> values_;
  RootSource source_;
};

}  // namespace weft::gc
