#pragma once

// A multi handle of libcurl's, driven by coroutines: one for each direction of a socket that it
// wants watched, and one for its timer. They exist only while there are transfers.
//
// `mutex_` guards every field and every call of libcurl. It is weft's, as such a call may compute
// for long, and nobody waits while holding it. libcurl's callback only notes what it wants, and
// `settle` acts on that once libcurl has returned. The helpers ignore cancellation, and end when
// their watcher or timer is stopped, which happens under the mutex.

#include <weft/channels/event.hpp>
#include <weft/channels/mutex.hpp>
#include <weft/curl/client.hpp>
#include <weft/reactor/watcher.hpp>
#include <weft/timers/timer.hpp>

#include <array>
#include <unordered_map>

namespace weft::curl::detail {

class Multi : public std::enable_shared_from_this<Multi> {
 public:
  explicit Multi(const ClientOptions& options);
  Multi(const Multi&) = delete;
  Multi& operator=(const Multi&) = delete;
  ~Multi();

  /// When it returns, also after an interruption, libcurl has let go of `handle`.
  Co<Result<void>> perform(CURL* handle);

 private:
  struct Outstanding {
    Event ended{"curl transfer"};
    Result<void> result;
  };

  struct Socket {
    int wanted = 0;  // `CURL_POLL_IN` and `CURL_POLL_OUT`
    std::array<std::shared_ptr<io::Watcher>, 2> watchers;
  };

  static int note_wish(CURL* handle, curl_socket_t fd, int what, void* multi,
                       void* unused) noexcept;
  static Co<> watch(std::shared_ptr<Multi> multi, std::shared_ptr<io::Watcher> watcher, int what);
  static Co<> keep_time(std::shared_ptr<Multi> multi, std::shared_ptr<Timer> timer);

  /// Negative if libcurl needs no timer.
  long milliseconds_to_wait() noexcept;
  void act(curl_socket_t fd, int events) noexcept;
  void settle() noexcept;
  void start_helpers();
  void stop_helpers() noexcept;
  void end(CURL* handle, Result<void> result) noexcept;
  void fail_all(std::error_code error) noexcept;

  Mutex mutex_{"curl"};
  CURLM* handle_;
  std::unordered_map<CURL*, Outstanding*> transfers_;
  std::unordered_map<curl_socket_t, Socket> sockets_;
  std::vector<curl_socket_t> unwatched_;  // those whose wishes may lack a helper
  std::shared_ptr<Timer> timer_;
};

}  // namespace weft::curl::detail
