#pragma once

// How `TaskGroup` makes one answer of many results. Each class is given the results as they come,
// until `add` says that it has enough, or `end` says why there are no more.

#include <weft/scheduler/detail/group_core.hpp>

#include <algorithm>
#include <vector>

namespace weft::detail {

template <class T>
class InSpawnOrder {
 public:
  void add(std::size_t index, T&& item) {
    order_.emplace_back(index, items_.size());
    items_.push_back(std::move(item));
  }

  std::vector<T> take() {
    std::ranges::sort(order_);
    std::vector<T> sorted;
    sorted.reserve(items_.size());
    for (const auto& [index, at] : order_) sorted.push_back(std::move(items_[at]));
    return sorted;
  }

 private:
  std::vector<T> items_;
  std::vector<std::pair<std::size_t, std::size_t>> order_;
};

template <class Value>
class GatherAll {
  static constexpr bool has_values = !std::is_void_v<Value>;
  using Kept = std::conditional_t<has_values, Value, bool>;

 public:
  using Answer = std::expected<std::conditional_t<has_values, std::vector<Kept>, void>, JoinError>;

  bool add(std::size_t index, std::expected<Value, JoinError>& result) {
    if (!result) {
      failure_ = result.error();
    } else if constexpr (has_values) {
      values_.add(index, std::move(*result));
    }
    return failure_.has_value();
  }

  void end(std::error_code why) noexcept {
    if (why != Errc::closed) failure_ = JoinError(why);
  }

  Answer answer() {
    if (failure_) return std::unexpected(*failure_);
    if constexpr (has_values) {
      return values_.take();
    } else {
      return {};
    }
  }

 private:
  InSpawnOrder<Kept> values_;
  std::optional<JoinError> failure_;
};

template <class Value>
class GatherFirstSuccess {
 public:
  using Answer = std::expected<Value, JoinError>;

  bool add(std::size_t /*index*/, Answer& result) {
    if (!best_ || result) {
      replace_with(std::move(result));
    } else {
      report_unseen(result.error());
    }
    return best_->has_value();
  }

  void end(std::error_code why) {
    if (!best_ || why != Errc::closed) replace_with(std::unexpected(JoinError(why)));
  }

  Answer answer() { return std::move(*best_); }

 private:
  void replace_with(Answer&& better) {
    if (best_) report_unseen(best_->error());
    best_.emplace(std::move(better));
  }

  std::optional<Answer> best_;
};

}  // namespace weft::detail
