#include <weft/asio/errors.hpp>
#include <weft/core/result.hpp>

#include <cerrno>
#include <deque>
#include <mutex>

namespace weft::asio {
namespace {

// Boost's class has a public destructor that is not virtual.
#pragma GCC diagnostic ignored "-Wnon-virtual-dtor"

/// A category of the standard's as one of Boost's. Boost has such only from 1.77 on.
class Wrapped final : public boost::system::error_category {
 public:
  explicit Wrapped(const std::error_category& inner) noexcept : inner_(inner) {}

  const char* name() const noexcept override { return inner_.name(); }
  using boost::system::error_category::message;
  std::string message(int code) const override { return inner_.message(code); }

  const std::error_category& inner() const noexcept { return inner_; }

 private:
  const std::error_category& inner_;
};

const Wrapped& wrap(const std::error_category& category) {
  struct All {
    std::mutex mutex;
    std::deque<Wrapped> categories;
  };
  static auto* const all = new All;  // Errors may still be in use while the process exits.
  const std::lock_guard held(all->mutex);
  for (const Wrapped& known : all->categories) {
    if (known.inner() == category) return known;
  }
  return all->categories.emplace_back(category);
}

}  // namespace

std::error_code to_std(const boost::system::error_code& error) {
  if (!error) return {};
  const boost::system::error_category& category = error.category();
  if (category == boost::system::system_category()) return {error.value(), std::system_category()};
  if (const auto* wrapped = dynamic_cast<const Wrapped*>(&category)) {
    return {error.value(), wrapped->inner()};
  }
  return error;
}

boost::system::error_code to_boost(std::error_code error) {
  if (!error) return {};
  const boost::system::error_category& system = boost::system::system_category();
  if (error.category() == std::system_category()) return {error.value(), system};
  if (error == Errc::cancelled || error == Errc::closed) return {ECANCELED, system};
  if (error == Errc::timed_out) return {ETIMEDOUT, system};
  return {error.value(), wrap(error.category())};
}

}  // namespace weft::asio
