#pragma once

#include <utility>  // Boost 1.74 uses it without including it.

#include <boost/asio/executor_work_guard.hpp>
#include <boost/asio/io_context.hpp>
#include <thread>

namespace weft::asio {

/// An `io_context` with one thread that runs it, for programs that have none yet. Destroy it after
/// the sockets and timers that use it; that stops the thread. An exception from a handler ends the
/// process. Thread-safe.
class IoThread {
 public:
  IoThread() = default;
  IoThread(const IoThread&) = delete;
  IoThread& operator=(const IoThread&) = delete;
  ~IoThread() {
    context_.stop();
    thread_.join();
  }

  boost::asio::io_context& context() noexcept { return context_; }
  boost::asio::io_context::executor_type get_executor() noexcept { return context_.get_executor(); }

 private:
  boost::asio::io_context context_{1};
  boost::asio::executor_work_guard<boost::asio::io_context::executor_type> work_{get_executor()};
  std::thread thread_{[this] { context_.run(); }};
};

}  // namespace weft::asio
