#pragma once

// Bounds the calls in progress, and with them the memory and CPU that clients can cost the program.
//
// A client that stops reading would keep its place for ever, so a newcomer that finds no room
// cancels a call that has been stuck in one write. `calls_` is under `mutex_`, and a call leaves it
// before its context goes.

#include <weft/core/clock.hpp>

#include <grpcpp/server_context.h>

#include <atomic>
#include <condition_variable>
#include <mutex>
#include <vector>

namespace weft::inspector::detail {

class Admission {
 public:
  static constexpr int most_calls = 4;

  /// One call's place, if it got one.
  class Pass {
   public:
    Pass(Admission& admission, grpc::ServerContext& context);
    Pass(const Pass&) = delete;
    Pass& operator=(const Pass&) = delete;
    ~Pass();

    bool is_admitted() const noexcept { return admitted_; }

    /// False if the client has gone.
    bool write(auto& writer, const auto& message) {
      writing_since_ = std::chrono::steady_clock::now();
      const bool written = writer.Write(message);
      writing_since_ = never;
      return written;
    }

   private:
    Admission& admission_;
    grpc::ServerContext& context_;
    std::atomic<TimePoint> writing_since_{never};
    bool admitted_ = false;
  };

 private:
  std::mutex mutex_;
  std::condition_variable left_;
  std::vector<Pass*> calls_;
};

}  // namespace weft::inspector::detail
