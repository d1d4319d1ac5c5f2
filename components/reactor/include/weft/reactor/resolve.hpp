#pragma once

#include <weft/reactor/address.hpp>
#include <weft/reactor/detail/lookup.hpp>

#include <functional>
#include <optional>
#include <variant>
#include <vector>

namespace weft::net {

/// Where to connect or bind: an `Address`, or text as people type it: `localhost:80`, `[::1]:80`,
/// `10.0.0.1:80`, `:8080`. With no host, binding takes every interface and connecting the loopback.
class Endpoint {
 public:
  Endpoint(const Address& address) : where_(address) {}
  Endpoint(std::string text) : where_(std::move(text)) {}
  Endpoint(std::string_view text) : where_(std::string(text)) {}
  Endpoint(const char* text) : where_(std::string(text)) {}

 private:
  friend class Resolve;
  std::variant<Address, std::string> where_;
};

class [[nodiscard]] Resolve final : public Operation {
 public:
  bool try_complete() override { return !lookup_ || lookup_->try_complete(); }
  bool enlist(Ticket ticket) noexcept override { return lookup_ && lookup_->enlist(ticket); }
  void withdraw() noexcept override { lookup_->withdraw(); }
  WaitTarget describe() const override { return lookup_->describe(); }
  Result<std::vector<Address>> take(Outcome outcome);

 private:
  friend Resolve async_resolve(const Endpoint& endpoint);
  explicit Resolve(const Endpoint& endpoint);

  Result<std::vector<Address>> known_;
  std::optional<reactor::detail::Lookup> lookup_;
};

/// One address or more, in the order to try them. A name is looked up on a pool thread, which an
/// interrupted wait leaves behind. Errors: an `AddressErrc`, `Errc::cancelled`, `Errc::timed_out`;
/// the system's, such as `EMFILE`.
[[nodiscard]] Result<std::vector<Address>> resolve(const Endpoint& endpoint);
inline Resolve async_resolve(const Endpoint& endpoint) { return Resolve(endpoint); }

/// Looks up a host name. It is called on pool threads, by several at once, and may block. While
/// four calls for one host and port are under way, further lookups share the first one's answer.
using Resolver =
    std::function<Result<std::vector<Address>>(const std::string& host, std::uint16_t port)>;

/// While it lives, the whole process looks names up through `resolver` and not the system. Destroy
/// them in reverse order. A lookup that was begun keeps its resolver. Any thread may make one.
class [[nodiscard]] UseResolver {
 public:
  explicit UseResolver(Resolver resolver);
  UseResolver(const UseResolver&) = delete;
  UseResolver& operator=(const UseResolver&) = delete;
  ~UseResolver();

 private:
  std::shared_ptr<const Resolver> previous_;
};

}  // namespace weft::net
