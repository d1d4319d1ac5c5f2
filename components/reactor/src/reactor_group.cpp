#include "reactor_group.hpp"

#include <weft/core/detail/diagnostics.hpp>

#include <sys/resource.h>

#include "backend/choice.hpp"
#include "fd.hpp"
#include "locked.hpp"

namespace weft::reactor::detail {
namespace {

constexpr std::string_view shared_name = "shared";

/// Each takes a descriptor, and most of those should be left to the program.
std::size_t most_pollers() noexcept {
  rlimit limit{RLIM_INFINITY, RLIM_INFINITY};
  ::getrlimit(RLIMIT_NOFILE, &limit);
  return static_cast<std::size_t>(std::clamp<rlim_t>(limit.rlim_cur / 4, 1, SIZE_MAX));
}

/// Serves plain threads, and the tasks of a scheduler that has no reactors.
class SharedReactor {
 public:
  Result<Reactor*> get() noexcept {
    const Locked held(mutex_);
    try {
      if (!group_) start();
      return &(*group_)[0];
    } catch (const std::system_error& error) {
      return refuse(error, error.code());
    } catch (const std::invalid_argument& error) {
      return refuse(error, os_error(EINVAL));
    }
  }

  /// Apart from the reactor's own, since file I/O does not start that.
  InFlight::Counter in_flight{0};

 private:
  void start() WEFT_REQUIRES(mutex_) {
    auto group = std::make_unique<ReactorGroup>(Options{}, 1, std::string(shared_name));
    start_service_thread("weft-reactor", [&reactor = (*group)[0]] {
      for (;;) reactor.sleep_until(never);
    });
    group_ = std::move(group);
  }

  // An error code cannot name the setting that is wrong.
  Result<Reactor*> refuse(const std::exception& why, std::error_code error) noexcept
      WEFT_REQUIRES(mutex_) {
    constexpr std::string_view prefix = "weft: ";
    std::string_view text = why.what();
    if (text.starts_with(prefix)) text.remove_prefix(prefix.size());
    if (!std::exchange(has_reported_, true)) weft::detail::report(text);
    return failure(error);
  }

  std::mutex mutex_;
  std::unique_ptr<ReactorGroup> group_ WEFT_GUARDED_BY(mutex_);
  bool has_reported_ WEFT_GUARDED_BY(mutex_) = false;
};

}  // namespace

Result<Reactor*> reactor_for_caller() noexcept {
  if (Reactor* local = Reactor::of_this_worker()) return local;
  return process_wide<SharedReactor>().get();
}

void InFlight::begin() noexcept {
  end();
  Reactor* local = Reactor::of_this_worker();
  counter_ = local ? &local->in_flight : &process_wide<SharedReactor>().in_flight;
  counter_->fetch_add(1, std::memory_order_relaxed);
}

ReactorGroup::ReactorGroup(const Options& options, std::size_t count, std::string name)
    : name_(std::move(name)), homes_(std::min(count, most_pollers())) {
  Choice choice = choose_backend(options, homes_);
  status_ = std::move(choice.status);
  ring_ = std::move(choice.parts.ring);
  choice.parts.pollers.resize(count);
  for (auto& poller : choice.parts.pollers) {
    reactors_.push_back(std::make_shared<Reactor>(*this, std::move(poller), ring_.get()));
  }
  publication_.emplace(static_cast<IntrospectionSource&>(*this));
}

void ReactorGroup::vacate() const noexcept {
  for (const auto& reactor : reactors_) reactor->vacate();
}

Reactor& ReactorGroup::choose_home(Reactor& local) noexcept {
  // A few descriptors that talk to each other are quickest on one worker.
  constexpr std::size_t slack = 8;
  if (local.has_poller() && local.load() <= slack) return local;
  const std::size_t candidate = next_candidate_.fetch_add(1, std::memory_order_relaxed);
  Reactor& other = *reactors_[candidate % homes_];
  Reactor& next = *reactors_[(candidate + 1) % homes_];
  Reactor& lighter = next.load() < other.load() ? next : other;
  if (!local.has_poller()) return lighter;
  return lighter.load() + slack < local.load() && !lighter.has_failed() ? lighter : local;
}

Reactor* ReactorGroup::choose_host(const Reactor& guest) const noexcept {
  for (const auto& host : reactors_) {
    if (host.get() == &guest) break;
    if (has_room_for(*host, guest)) return host.get();
  }
  return nullptr;
}

Status ReactorGroup::status(const Reactor& reactor) const {
  return {status_.backend, status_.reason, reactor.failure()};
}

void ReactorGroup::add_metrics(std::vector<Metric>& out) {
  for (std::size_t index = 0; index < reactors_.size(); ++index) {
    const Reactor& reactor = *reactors_[index];
    const auto add = [&](const char* name, const char* help, Metric::Kind kind, auto value) {
      out.push_back({std::string("weft_reactor_") + name,
                     help,
                     kind,
                     {{"backend", std::string(to_string(status_.backend))},
                      {"group", name_},
                      {"worker", std::to_string(index)}},
                     static_cast<double>(value)});
    };
    const InFlight::Counter& in_flight =
        name_ == shared_name ? process_wide<SharedReactor>().in_flight : reactor.in_flight;
    using enum Metric::Kind;
    add("polls_total", "Times the back end was asked for events.", counter, reactor.polls.load());
    add("events_total", "Events and completions delivered.", counter, reactor.events.load());
    add("batched_total", "Reads and writes that shared a system call.", counter,
        reactor.batched.load());
    add("operations_in_flight", "I/O operations being waited for.", gauge, in_flight.load());
    add("descriptors", "Sockets and pipes that it watches.", gauge, reactor.load());
    add("failed", "1 if the reactor has failed for good.", gauge, reactor.has_failed());
  }
}

}  // namespace weft::reactor::detail
