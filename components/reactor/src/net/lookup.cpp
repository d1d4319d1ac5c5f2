// A call to a resolver cannot be interrupted, so a name that does not answer could take every
// thread. Hence only a few calls for one name are made at once, and other lookups follow those.
//
// Invariant, under `CallTable::mutex_`: a name is listed only while a call for it is queued or
// running, and each call that ends takes all the followers. So none is left behind.

#include <weft/core/detail/stay_loaded.hpp>
#include <weft/reactor/errors.hpp>
#include <weft/reactor/resolve.hpp>

#include <netdb.h>
#include <sys/socket.h>
#include <algorithm>
#include <map>
#include <mutex>

#include "fd.hpp"
#include "job.hpp"
#include "lanes.hpp"
#include "locked.hpp"
#include "platform/system.hpp"
#include "process_wide.hpp"

namespace weft::reactor::detail {
namespace {

using Addresses = std::vector<net::Address>;

struct ChosenResolver {
  std::mutex mutex;
  std::shared_ptr<const net::Resolver> resolver WEFT_GUARDED_BY(mutex);
};
constinit ChosenResolver chosen;

struct Question {
  /// Null for the system's, which is not told the port.
  std::shared_ptr<const net::Resolver> resolver;
  std::string host;
  std::uint16_t port;

  auto operator<=>(const Question&) const = default;
};

bool is_descriptor_shortage(std::error_code error) noexcept {
  return error == os_error(EMFILE) || error == os_error(ENFILE);
}

std::error_code explain_failed_lookup(int status, std::error_code left_in_errno) {
  // A C library that cannot open its configuration, or a socket, says that there is no such host.
  if (is_descriptor_shortage(left_in_errno)) return left_in_errno;
  if (status == EAI_SYSTEM && left_in_errno) return left_in_errno;
  if (const auto probe = open_socket(AF_UNIX, SOCK_STREAM);
      !probe && is_descriptor_shortage(probe.error())) {
    return probe.error();
  }
  if (status == EAI_MEMORY) return os_error(ENOMEM);
  const bool is_unanswered = status == EAI_AGAIN || status == EAI_FAIL || status == EAI_SYSTEM;
  return is_unanswered ? net::AddressErrc::resolver_unavailable : net::AddressErrc::host_not_found;
}

Result<Addresses> ask_system(const std::string& host) {
  addrinfo hints{};
  hints.ai_socktype = SOCK_STREAM;
  addrinfo* first = nullptr;
  errno = 0;
  if (const int status = ::getaddrinfo(host.c_str(), nullptr, &hints, &first); status != 0) {
    return failure(explain_failed_lookup(status, last_error()));
  }
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> owner(first, ::freeaddrinfo);
  Addresses found;
  for (const addrinfo* entry = first; entry; entry = entry->ai_next) {
    const auto address = net::Address::from_native(entry->ai_addr, entry->ai_addrlen);
    if (std::ranges::find(found, address) == found.end()) found.push_back(address);
  }
  return found;
}

class LookupJob;
using Followers = std::vector<std::weak_ptr<LookupJob>>;

class CallTable {
 public:
  /// True if the job is to make a call, and then `end_call`. Otherwise it has become a follower.
  bool begin_call(const Question& question, const std::shared_ptr<LookupJob>& job) {
    const Locked held(mutex_);
    auto& [calls, followers] = names_[question];
    if (calls < most_calls_for_a_name) {
      ++calls;
      return true;
    }
    if (followers.size() == followers.capacity()) {
      std::erase_if(followers, [](const auto& follower) { return follower.expired(); });
      followers.reserve(2 * followers.size());
    }
    followers.push_back(job);
    return false;
  }

  Followers end_call(const Question& question) {
    const Locked held(mutex_);
    const auto name = names_.find(question);
    Followers followers = std::exchange(name->second.followers, {});
    if (--name->second.calls == 0) names_.erase(name);
    return followers;
  }

  /// Ends a call that has not been made, unless somebody follows it.
  bool try_skip_call(const Question& question) {
    const Locked held(mutex_);
    const auto name = names_.find(question);
    if (!name->second.followers.empty()) return false;
    if (--name->second.calls == 0) names_.erase(name);
    return true;
  }

 private:
  /// More than one, so that a retry need not share the fate of a call that hangs.
  static constexpr int most_calls_for_a_name = 4;

  struct Name {
    int calls = 0;
    Followers followers;
  };

  std::mutex mutex_;
  std::map<Question, Name> names_ WEFT_GUARDED_BY(mutex_);
};

class LookupJob final : public Job {
 public:
  explicit LookupJob(Question question) noexcept
      : Job({.lane = Lane::names}), question_(std::move(question)) {}

  std::string describe() const override { return "look up " + question_.host; }

  /// Once it is done. Rethrows what the resolver threw.
  Result<Addresses> take_answer(std::uint16_t port) {
    if (thrown_) std::rethrow_exception(thrown_);
    if (answer_ && answer_->empty()) return failure(net::AddressErrc::host_not_found);
    if (answer_ && !question_.resolver) {
      for (net::Address& address : *answer_) address = address.with_port(port);
    }
    return std::move(answer_);
  }

 private:
  void dispatch() noexcept override {
    auto self = std::static_pointer_cast<LookupJob>(shared_from_this());
    if (!begin() || !process_wide<CallTable>().begin_call(question_, self)) return;
    const Result<void> posted = run_in_pool(Lane::names, [self = std::move(self)] {
      const bool is_abandoned = self.use_count() == 1;
      if (is_abandoned && process_wide<CallTable>().try_skip_call(self->question_)) return;
      self->run();
      self->share_answer();
    });
    if (posted) return;
    answer_ = failure(posted.error());
    share_answer();
  }

  void run() override {
    const auto& [resolver, host, port] = question_;
    try {
      answer_ = resolver ? (*resolver)(host, port) : ask_system(host);
    } catch (...) {
      thrown_ = std::current_exception();
    }
  }

  void share_answer() noexcept {
    for (const auto& waiting : process_wide<CallTable>().end_call(question_)) {
      if (const auto follower = waiting.lock()) {
        follower->answer_ = answer_;
        follower->thrown_ = thrown_;
        follower->end();
      }
    }
    end();
  }

  const Question question_;
  Result<Addresses> answer_;
  std::exception_ptr thrown_;
};

}  // namespace

Lookup::Lookup(std::string host, std::uint16_t port) : port_(port) {
  const Locked held(chosen.mutex);
  job_ = std::make_shared<LookupJob>(
      Question{chosen.resolver, std::move(host), chosen.resolver ? port : std::uint16_t{0}});
}

Result<Addresses> Lookup::take(Outcome outcome) {
  if (const std::error_code error = finish(outcome)) return failure(error);
  if (std::exchange(was_taken_, true)) return failure(Errc::closed);
  return static_cast<LookupJob&>(*job_).take_answer(port_);
}

}  // namespace weft::reactor::detail

namespace weft::net {

using reactor::detail::chosen;
using reactor::detail::Locked;

UseResolver::UseResolver(Resolver resolver)
    : previous_(std::make_shared<const Resolver>(std::move(resolver))) {
  // A lookup that was given up on goes on in the caller's code.
  weft::detail::keep_loaded(__builtin_return_address(0));
  const Locked held(chosen.mutex);
  chosen.resolver.swap(previous_);
}

UseResolver::~UseResolver() {
  const Locked held(chosen.mutex);
  chosen.resolver.swap(previous_);
}

}  // namespace weft::net
