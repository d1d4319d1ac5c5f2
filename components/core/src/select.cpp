#include <weft/core/select.hpp>

#include <stdexcept>
#include <string>

namespace weft {

std::size_t SelectSet::add(Operation& op) {
  if (arms_.size() == max_size) {
    throw std::length_error("weft: a SelectSet holds at most " + std::to_string(max_size) +
                            " arms");
  }
  arms_.push_back(&op);
  return arms_.size() - 1;
}

Result<Selected> SelectSet::wait() {
  return detail::SetSelection::end_wait(detail::select_among(arms_, detail::ArmOrder::fair));
}

Result<Selected> SelectSet::try_wait() {
  const std::uint32_t arm = detail::try_each(arms_, detail::ArmOrder::fair);
  if (arm == detail::no_arm) return std::unexpected(make_error_code(Errc::would_block));
  return Selected{arm, Outcome::ready};
}

Result<Selected> detail::SetSelection::end_wait(Verdict verdict) noexcept {
  if (verdict.arm == no_arm) return std::unexpected(to_error(verdict.outcome));
  return Selected{verdict.arm, verdict.outcome};
}

}  // namespace weft
