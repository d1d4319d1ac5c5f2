#pragma once

#include <weft/reactor/loop.hpp>

#include <sys/resource.h>
#include <optional>
#include <string>

namespace weft::testing {

/// Rings count against RLIMIT_MEMLOCK, for all of a user's processes together and for a while after
/// they are closed. So the tests keep theirs small.
inline constexpr std::uint32_t small_queue = 32;

/// Why the tests cannot rely on that back end here, if they cannot.
inline std::optional<std::string> refusal_of(reactor::Backend backend) {
  // Under so low a limit, a ring that fits now says nothing of the next. The largest ring does not
  // fit, and so is had only where the limit does not apply.
  constexpr rlim_t too_tight = 512UL * 1024;
  constexpr std::uint32_t largest_queue = 4096;
  rlimit limit{};
  ::getrlimit(RLIMIT_MEMLOCK, &limit);
  try {
    const reactor::Loop probe({backend, limit.rlim_cur <= too_tight ? largest_queue : 1});
    return std::nullopt;
  } catch (const std::system_error& refusal) {
    return refusal.what();
  }
}

}  // namespace weft::testing
