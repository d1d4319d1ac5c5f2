#pragma once

namespace weft::gc::detail {

class Collector;

/// Keeps a pause from beginning, so that any thread may change what the collector reads. It costs
/// an attached thread nothing; others take a lock. There must be no safepoint while it lives.
class [[nodiscard]] PauseGuard {
 public:
  explicit PauseGuard(Collector& collector) noexcept;
  PauseGuard(const PauseGuard&) = delete;
  PauseGuard& operator=(const PauseGuard&) = delete;
  ~PauseGuard();

 private:
  Collector* locked_;
};

}  // namespace weft::gc::detail
