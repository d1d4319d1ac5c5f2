#include <weft/core/wait.hpp>
#include <weft/curl/client.hpp>
#include <weft/scheduler/spawn.hpp>

#include "exchange.hpp"
#include "multi.hpp"
#include "name_cache.hpp"

namespace weft::curl::detail {

struct Shared {
  explicit Shared(ClientOptions given)
      : options(std::move(given)), multi(std::make_shared<Multi>(options)) {}

  const ClientOptions options;
  const std::shared_ptr<Multi> multi;
  NameCache names;
};

namespace {

// The references are into the operation, which outlives its task.
Co<Result<Response>> fetch_with(Shared& shared, const Request& request, std::string* explanation) {
  if (explanation) explanation->clear();
  Exchange exchange(request);
  if (const Result<void> ready = exchange.prepare(shared.options); !ready) {
    co_return std::unexpected(ready.error());
  }
  if (!exchange.host_to_look_up().empty()) {
    auto lookup = shared.names.look_up(exchange.host_to_look_up());
    const Result<std::string> entry = co_await std::move(lookup);
    if (!entry) co_return std::unexpected(entry.error());
    exchange.use_addresses(*entry);
  }
  const Result<void> transferred = co_await shared.multi->perform(exchange.handle());
  if (explanation && !transferred) *explanation = exchange.explanation();
  co_return exchange.finish(transferred);
}

}  // namespace
}  // namespace weft::curl::detail

namespace weft::curl {

template <class T>
struct Transfer<T>::Running {
  Running(Co<Result<T>> work, std::source_location site) : join(start(std::move(work), site)) {}
  Running(const Running&) = delete;
  Running& operator=(const Running&) = delete;
  ~Running() {
    if (task.joinable()) (void)task.cancel();
  }

  typename Task<Result<T>>::Join start(Co<Result<T>> work, std::source_location site) {
    task = weft::spawn("curl transfer", std::move(work), site);
    return task.async_join();
  }

  Task<Result<T>> task;
  typename Task<Result<T>>::Join join;
};

template <class T>
Transfer<T>::Transfer(curl::detail::Work<T> work, std::source_location site) noexcept
    : work_(std::move(work)), site_(site) {}

template <class T>
Transfer<T>::Transfer(Transfer&& other) noexcept = default;

template <class T>
Transfer<T>::~Transfer() = default;

template <class T>
bool Transfer<T>::try_complete() {
  if (!running_) running_ = std::make_unique<Running>(work_(), site_);
  return running_->join.try_complete();
}

template <class T>
bool Transfer<T>::enlist(Ticket ticket) noexcept {
  return running_->join.enlist(ticket);
}

template <class T>
void Transfer<T>::withdraw() noexcept {
  running_->join.withdraw();
}

template <class T>
WaitTarget Transfer<T>::describe() const {
  return running_->join.describe();
}

template <class T>
Result<T> Transfer<T>::take(Outcome outcome) {
  if (!running_) return decline(outcome);
  auto joined = std::exchange(running_, nullptr)->join.take(outcome);
  if (!joined) joined.error().rethrow();
  // The join has passed a deadline on as a cancellation.
  if (outcome != Outcome::ready && !*joined && joined->error() == Errc::cancelled) {
    return decline(outcome);
  }
  return std::move(*joined);
}

template class Transfer<void>;
template class Transfer<Response>;

Client::Client(ClientOptions options)
    : shared_(std::make_shared<curl::detail::Shared>(std::move(options))) {}

Result<Response> Client::fetch(const Request& request, std::string* explanation,
                               std::source_location site) const {
  const auto work = [shared = shared_, &request, explanation] {
    return curl::detail::fetch_with(*shared, request, explanation);
  };
  return weft::wait(Transfer<Response>(work, site));
}

Transfer<Response> Client::async_fetch(const Request& request, std::string* explanation,
                                       std::source_location site) const {
  // On the heap, so that it stays put if the operation moves between two waits.
  return {[shared = shared_, copy = std::make_shared<const Request>(request), explanation] {
            return curl::detail::fetch_with(*shared, *copy, explanation);
          },
          site};
}

Result<Response> Client::get(std::string_view url, std::source_location site) const {
  return weft::wait(async_get(url, site));
}

Transfer<Response> Client::async_get(std::string_view url, std::source_location site) const {
  const Request request{.url = std::string(url)};
  return async_fetch(request, nullptr, site);
}

Result<void> Client::perform(CURL* handle, std::source_location site) const {
  return weft::wait(async_perform(handle, site));
}

Transfer<void> Client::async_perform(CURL* handle, std::source_location site) const {
  return {[shared = shared_, handle] { return shared->multi->perform(handle); }, site};
}

}  // namespace weft::curl
