#pragma once

#include <weft/core/introspection.hpp>

#include <optional>

#include "reactor.hpp"

namespace weft::reactor::detail {

/// The reactors of one scheduler, or the one that plain threads share.
class ReactorGroup final : private IntrospectionSource {
 public:
  /// Throws like `choose_backend`. `name` labels the metrics.
  ReactorGroup(const Options& options, std::size_t count, std::string name);

  Reactor& operator[](std::size_t index) const noexcept { return *reactors_[index]; }
  void vacate() const noexcept;

  /// `local`, unless another has clearly fewer descriptors.
  Reactor& choose_home(Reactor& local) noexcept;
  /// An earlier reactor that has room for all the descriptors of `guest`, or null.
  Reactor* choose_host(const Reactor& guest) const noexcept;
  Status status(const Reactor& reactor) const;

 private:
  void add_metrics(std::vector<Metric>& out) override;

  std::string name_;
  Status status_;
  std::vector<std::shared_ptr<Reactor>> reactors_;
  /// So many of the first have a poller.
  std::size_t homes_;
  std::unique_ptr<Ring> ring_;
  std::atomic<std::size_t> next_candidate_{0};
  std::optional<Publication> publication_;
};

/// The calling worker's reactor, or else the shared one, which this starts.
Result<Reactor*> reactor_for_caller() noexcept;

}  // namespace weft::reactor::detail
