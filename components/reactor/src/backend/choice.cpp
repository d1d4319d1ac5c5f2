#include "backend/choice.hpp"

#include <weft/core/detail/settings.hpp>

#include <array>
#include <stdexcept>

#include "fd.hpp"

namespace weft::reactor {

std::string_view to_string(Backend backend) noexcept {
  switch (backend) {
    case Backend::automatic:
      return "automatic";
    case Backend::io_uring:
      return "io_uring";
    case Backend::epoll:
      return "epoll";
    case Backend::kqueue:
      return "kqueue";
  }
  return "unknown";
}

namespace detail {
namespace {

constexpr std::uint32_t deepest_queue = 4096;
constexpr std::array by_preference{Backend::io_uring, Backend::epoll, Backend::kqueue};

Backend backend_from_environment() {
  const auto index = weft::detail::choice_setting(
      "WEFT_REACTOR", {"io_uring", "epoll", "kqueue", "auto", "automatic"});
  return index && *index < by_preference.size() ? by_preference[*index] : Backend::automatic;
}

std::string explain_refusal(Backend backend, std::error_code error) {
  std::string text = std::string(to_string(backend)) + " is unavailable (" + error.message();
  if (backend == Backend::io_uring) {
    if (error == os_error(EPERM)) text += "; see seccomp and kernel.io_uring_disabled";
    if (error == os_error(ENOMEM)) text += "; see RLIMIT_MEMLOCK";
    if (error == os_error(EINVAL)) text += "; the kernel lacks a feature";
  }
  return text + ")";
}

Choice open_named(Backend backend, const Options& options, std::size_t count) {
  const std::string source = options.backend ? "Options::backend" : "WEFT_REACTOR";
  const std::string demand = source + " asks for " + std::string(to_string(backend));
  if (!factory_of(backend)) {
    throw std::system_error(os_error(ENOTSUP), "weft: " + demand + ", which this build lacks");
  }
  auto parts = factory_of(backend)(options, count);
  if (!parts) {
    throw std::system_error(parts.error(),
                            "weft: " + demand + ", but " + explain_refusal(backend, parts.error()));
  }
  return {{backend, demand}, std::move(*parts)};
}

}  // namespace

BackendFactory& factory_of(Backend backend) noexcept {
  static constinit std::array<BackendFactory, 4> factories{nullptr, WEFT_BACKEND_FACTORIES};
  return factories.at(static_cast<std::size_t>(backend));
}

Choice choose_backend(const Options& options, std::size_t count) {
  if (options.queue_depth < 1 || options.queue_depth > deepest_queue) {
    throw std::invalid_argument("weft: reactor::Options::queue_depth is " +
                                std::to_string(options.queue_depth) + "; it accepts 1 to " +
                                std::to_string(deepest_queue));
  }
  const Backend named = options.backend ? *options.backend : backend_from_environment();
  if (named != Backend::automatic) return open_named(named, options, count);

  std::string refusals;
  std::error_code error = os_error(ENOTSUP);
  for (const Backend backend : by_preference) {
    if (!factory_of(backend)) continue;
    auto parts = factory_of(backend)(options, count);
    if (parts) {
      return {{backend, refusals.empty() ? "it is the default" : refusals}, std::move(*parts)};
    }
    error = parts.error();
    refusals += (refusals.empty() ? "" : ", and ") + explain_refusal(backend, error);
  }
  throw std::system_error(error, "weft: no reactor can start: " + refusals);
}

}  // namespace detail
}  // namespace weft::reactor
