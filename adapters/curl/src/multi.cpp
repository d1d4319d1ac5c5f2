#include "multi.hpp"

#include <weft/scheduler/spawn.hpp>
#include <weft/timers/timeout.hpp>

#include <mutex>

namespace weft::curl::detail {
namespace {

constexpr std::array directions{CURL_POLL_IN, CURL_POLL_OUT};

CURLM* make_multi() {
  static const CURLcode started = curl_global_init(CURL_GLOBAL_DEFAULT);
  CURLM* made = started == CURLE_OK ? curl_multi_init() : nullptr;
  if (made) return made;
  throw std::system_error(to_error(started == CURLE_OK ? CURLE_FAILED_INIT : started),
                          "weft: libcurl cannot start");
}

std::error_code error_of(CURLMcode code) noexcept {
  switch (code) {
    case CURLM_OUT_OF_MEMORY:
    case CURLM_ABORTED_BY_CALLBACK:  // which ours does for no other reason
      return to_error(CURLE_OUT_OF_MEMORY);
    case CURLM_BAD_EASY_HANDLE:
    case CURLM_ADDED_ALREADY:
      return to_error(CURLE_BAD_FUNCTION_ARGUMENT);
    default:
      return to_error(CURLE_FAILED_INIT);
  }
}

/// When to have libcurl read a socket that has had no event: soon after one, and then ever later.
/// It can leave one HTTP/2 stream's input in its buffers and ask for no timer, which stalls that
/// stream for good. 7.88 does so often, and versions up to 8.14 in rarer cases.
class SecondLooks {
 public:
  explicit SecondLooks(bool are_needed) noexcept : pause_(are_needed ? longest : Duration::max()) {}

  Duration pause() const noexcept { return pause_; }

  void note(bool had_event, bool ended_transfer) noexcept {
    if (pause_ == Duration::max()) return;
    pause_ = had_event || ended_transfer ? shortest : std::min(pause_ * 4, longest);
  }

 private:
  static constexpr Duration shortest = std::chrono::milliseconds(2);
  static constexpr Duration longest = std::chrono::seconds(1);

  Duration pause_;
};

void stop(std::shared_ptr<io::Watcher>& watcher) noexcept {
  if (watcher) std::exchange(watcher, nullptr)->stop();
}

}  // namespace

Multi::Multi(const ClientOptions& options) : handle_(make_multi()) {
  curl_multi_setopt(handle_, CURLMOPT_SOCKETFUNCTION, &Multi::note_wish);
  curl_multi_setopt(handle_, CURLMOPT_SOCKETDATA, this);
  curl_multi_setopt(handle_, CURLMOPT_MAX_TOTAL_CONNECTIONS, long{options.max_connections});
  curl_multi_setopt(handle_, CURLMOPT_MAX_HOST_CONNECTIONS, long{options.max_connections_per_host});
  // To libcurl, 0 would mean its default.
  curl_multi_setopt(handle_, CURLMOPT_MAXCONNECTS,
                    std::max(1L, long{options.max_idle_connections}));
}

Multi::~Multi() { curl_multi_cleanup(handle_); }

Co<Result<void>> Multi::perform(CURL* handle) {
  Outstanding transfer;
  if (const Result<void> locked = co_await mutex_.async_lock(); !locked) co_return locked;
  {
    const std::lock_guard held(mutex_, std::adopt_lock);
    if (!handle || !transfers_.try_emplace(handle, &transfer).second) {
      co_return std::unexpected(to_error(CURLE_BAD_FUNCTION_ARGUMENT));
    }
    curl_easy_setopt(handle, CURLOPT_NOSIGNAL, 1L);
    // Or ending a transfer would wait for a lookup of libcurl's own.
    curl_easy_setopt(handle, CURLOPT_QUICK_EXIT, 1L);
    if (const CURLMcode code = curl_multi_add_handle(handle_, handle); code != CURLM_OK) {
      transfers_.erase(handle);
      co_return std::unexpected(error_of(code));
    }
    act(CURL_SOCKET_TIMEOUT, 0);
  }
  const Result<void> waited = co_await transfer.ended.async_wait();
  if (!waited) {
    const Shield until_libcurl_lets_go;
    (void)co_await mutex_.async_lock();
    const std::lock_guard held(mutex_, std::adopt_lock);
    if (!transfer.ended.is_set()) {
      end(handle, waited);
      // Another transfer may have been waiting for this one's connection.
      act(CURL_SOCKET_TIMEOUT, 0);
    }
  }
  co_return transfer.result;
}

int Multi::note_wish(CURL* /*handle*/, curl_socket_t fd, int what, void* multi,
                     void* /*unused*/) noexcept {
  Multi& self = *static_cast<Multi*>(multi);
  try {
    Socket& socket = self.sockets_[fd];
    socket.wanted = what == CURL_POLL_REMOVE ? 0 : what;
    // At once, as libcurl may be about to close it.
    for (std::size_t side = 0; side < directions.size(); ++side) {
      if ((socket.wanted & directions[side]) == 0) stop(socket.watchers[side]);
    }
    if (socket.wanted == 0) {
      self.sockets_.erase(fd);
    } else {
      self.unwatched_.push_back(fd);
    }
  } catch (const std::bad_alloc&) {
    return -1;
  }
  return 0;
}

Co<> Multi::watch(std::shared_ptr<Multi> multi, std::shared_ptr<io::Watcher> watcher, int what) {
  const Shield until_stopped;
  const bool reads = what == CURL_POLL_IN;
  for (SecondLooks looks(reads);;) {
    auto wait = reads ? watcher->async_wait_readable() : watcher->async_wait_writable();
    const Result<void> ready = co_await weft::async_timeout(looks.pause(), wait);
    if (!ready && ready.error() == Errc::closed) co_return;
    (void)co_await multi->mutex_.async_lock();
    const std::lock_guard held(multi->mutex_, std::adopt_lock);
    const int fd = watcher->native_handle();
    if (fd < 0) co_return;
    // If it cannot be watched, its transfers could never end.
    if (!ready && ready.error() != Errc::timed_out) co_return multi->fail_all(ready.error());
    const std::size_t before = multi->transfers_.size();
    multi->act(fd, reads ? CURL_CSELECT_IN : CURL_CSELECT_OUT);
    looks.note(ready.has_value(), multi->transfers_.size() < before);
  }
}

Co<> Multi::keep_time(std::shared_ptr<Multi> multi, std::shared_ptr<Timer> timer) {
  const Shield until_stopped;
  for (;;) {
    const Result<void> due = co_await timer->async_wait();
    if (!due) co_return;
    (void)co_await multi->mutex_.async_lock();
    const std::lock_guard held(multi->mutex_, std::adopt_lock);
    if (multi->timer_ != timer) co_return;
    multi->act(CURL_SOCKET_TIMEOUT, 0);
  }
}

long Multi::milliseconds_to_wait() noexcept {
  long milliseconds = -1;
  curl_multi_timeout(handle_, &milliseconds);
  return milliseconds;
}

void Multi::act(curl_socket_t fd, int events) noexcept {
  int running = 0;
  CURLMcode code = curl_multi_socket_action(handle_, fd, events, &running);
  // What is due at once is done here, up to a point, which spares the timer's task a wake-up.
  for (int more = 8; code == CURLM_OK && more > 0 && milliseconds_to_wait() == 0; --more) {
    code = curl_multi_socket_action(handle_, CURL_SOCKET_TIMEOUT, 0, &running);
  }
  code == CURLM_OK ? settle() : fail_all(error_of(code));
}

void Multi::settle() noexcept {
  int left = 0;
  while (const CURLMsg* message = curl_multi_info_read(handle_, &left)) {
    if (message->msg != CURLMSG_DONE) continue;
    const CURLcode code = message->data.result;
    end(message->easy_handle, code == CURLE_OK ? Result<void>() : std::unexpected(to_error(code)));
  }
  if (transfers_.empty()) return stop_helpers();
  try {
    start_helpers();
  } catch (const std::exception&) {
    fail_all(to_error(CURLE_OUT_OF_MEMORY));
  }
}

void Multi::start_helpers() {
  for (; !unwatched_.empty(); unwatched_.pop_back()) {
    const auto found = sockets_.find(unwatched_.back());
    if (found == sockets_.end()) continue;
    auto& [fd, socket] = *found;
    for (std::size_t side = 0; side < directions.size(); ++side) {
      if ((socket.wanted & directions[side]) == 0 || socket.watchers[side]) continue;
      auto watcher = std::make_shared<io::Watcher>(fd);
      weft::spawn("curl socket", watch(shared_from_this(), watcher, directions[side])).detach();
      socket.watchers[side] = std::move(watcher);
    }
  }
  if (!timer_) {
    auto timer = std::make_shared<Timer>();
    weft::spawn("curl timer", keep_time(shared_from_this(), timer)).detach();
    timer_ = std::move(timer);
  }
  const long milliseconds = milliseconds_to_wait();
  const TimePoint due =
      milliseconds < 0 ? never : deadline_after(std::chrono::milliseconds(milliseconds));
  // A timer that is early does no harm, and moving it would wake its task at every event.
  if (due < timer_->deadline() || timer_->expired()) timer_->reset_at(due);
}

// A newer libcurl wants sockets watched while it closes them. That can wait for the next transfer.
void Multi::stop_helpers() noexcept {
  if (timer_) std::exchange(timer_, nullptr)->cancel();
  unwatched_.clear();
  for (auto& [fd, socket] : sockets_) {
    for (std::shared_ptr<io::Watcher>& watcher : socket.watchers) stop(watcher);
    unwatched_.push_back(fd);
  }
}

void Multi::end(CURL* handle, Result<void> result) noexcept {
  curl_multi_remove_handle(handle_, handle);
  Outstanding& transfer = *transfers_.extract(handle).mapped();
  transfer.result = result;
  transfer.ended.set();
}

void Multi::fail_all(std::error_code error) noexcept {
  while (!transfers_.empty()) end(transfers_.begin()->first, std::unexpected(error));
  stop_helpers();
}

}  // namespace weft::curl::detail
