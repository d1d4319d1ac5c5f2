#include <weft/reactor/plugin.hpp>

#include <stdexcept>

#include "reactor_group.hpp"

namespace weft::reactor {
namespace detail {
namespace {

/// A scheduler with no threads of its own polls nothing between runs, so a socket that outlives a
/// run has to move to a reactor that is polled.
class VacateAfterRun final : public Hooks {
 public:
  explicit VacateAfterRun(ReactorGroup& group) noexcept : group_(group) {}
  ~VacateAfterRun() override { group_.vacate(); }

 private:
  ReactorGroup& group_;
};

class ReactorPlugin final : public Plugin {
 public:
  explicit ReactorPlugin(Options options) noexcept : options_(options) {}

  std::string_view name() const noexcept override { return "reactor"; }

  void start(PluginHost& host) override {
    static constinit std::atomic<std::uint64_t> groups{0};
    const std::lock_guard held(mutex_);
    if (group_) throw std::logic_error("weft: a reactor plug-in serves one scheduler at a time");
    group_.emplace(options_, host.worker_count(), std::to_string(groups++));
    is_always_polled_ = host.has_monitor();
  }

  void stop() noexcept override {
    const std::lock_guard held(mutex_);
    group_->vacate();
    group_.reset();
  }

  Driver* driver(std::size_t worker) override { return &(*group_)[worker]; }

  std::unique_ptr<Hooks> attach_thread() override {
    return is_always_polled_ ? nullptr : std::make_unique<VacateAfterRun>(*group_);
  }

 private:
  const Options options_;
  std::mutex mutex_;
  std::optional<ReactorGroup> group_;
  bool is_always_polled_ = false;
};

}  // namespace
}  // namespace detail

std::shared_ptr<Plugin> plugin(Options options) {
  return std::make_shared<detail::ReactorPlugin>(options);
}

Result<Status> status() {
  const Result<detail::Reactor*> reactor = detail::reactor_for_caller();
  if (!reactor) return std::unexpected(reactor.error());
  return (*reactor)->group().status(**reactor);
}

}  // namespace weft::reactor
