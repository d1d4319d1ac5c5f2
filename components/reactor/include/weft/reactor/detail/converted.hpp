#pragma once

#include <weft/core/detail/access.hpp>
#include <weft/core/operation.hpp>

#include <functional>

namespace weft::reactor::detail {

/// `Op`, with its value passed through a function.
template <class Op, class T>
class [[nodiscard]] Converted final : public Operation {
 public:
  using Value = typename ResultOf<Op>::value_type;

  Converted(Op op, std::function<Result<T>(Value)> convert)
      : op_(std::move(op)), convert_(std::move(convert)) {}
  explicit Converted(Op op)
      : Converted(std::move(op), [](Value value) {
          return Result<T>(weft::detail::Access::make<T>(std::move(value)));
        }) {}

  bool try_complete() override { return op_.try_complete(); }
  bool enlist(Ticket ticket) noexcept override { return op_.enlist(ticket); }
  void withdraw() noexcept override { op_.withdraw(); }
  TimePoint retry_at() const noexcept override { return op_.retry_at(); }
  WaitTarget describe() const override { return op_.describe(); }

  Result<T> take(Outcome outcome) {
    ResultOf<Op> result = op_.take(outcome);
    if (!result) return std::unexpected(result.error());
    return convert_(std::move(*result));
  }

 private:
  Op op_;
  std::function<Result<T>(Value)> convert_;
};

}  // namespace weft::reactor::detail
