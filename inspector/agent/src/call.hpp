#pragma once

// What the calls of both services have in common.

#include <grpcpp/support/sync_stream.h>

#include <set>
#include <thread>

#include "admission.hpp"
#include "messages.hpp"

namespace weft::inspector::detail {

using Pass = Admission::Pass;

/// Ends a call with this status.
struct Refusal {
  grpc::StatusCode code;
  const char* why;
};

/// A streamed reply, sent in parts that stay well under the 4 MiB that clients accept.
template <class Message>
class Parts {
 public:
  Parts(Pass& pass, grpc::ServerWriter<Message>& writer) : pass_(pass), writer_(writer) {}

  Message* operator->() noexcept { return &part_; }

  /// Follows each addition to the part, which it may send and empty.
  void added(const google::protobuf::MessageLite& item) { added_bytes(item.ByteSizeLong()); }
  void added_bytes(std::size_t size) {
    constexpr std::size_t full = 256 << 10;
    bytes_ += size;
    if (bytes_ >= full) send();
  }

  void add_task(const TaskSnapshot& task, v1::Task& place) {
    fill(place, task);
    added(place);
  }

  void send() {
    if (!pass_.write(writer_, part_)) throw Refusal{grpc::CANCELLED, "the client has gone"};
    part_.Clear();
    bytes_ = 0;
  }

 private:
  Pass& pass_;
  grpc::ServerWriter<Message>& writer_;
  Message part_;
  std::size_t bytes_ = 0;
};

inline Duration from_seconds(double seconds) {
  return saturate(std::chrono::duration<double>(seconds));
}

inline void record_for(Duration length, const grpc::ServerContext& context) {
  constexpr Duration between_checks = std::chrono::milliseconds(20);
  const TimePoint end = std::chrono::steady_clock::now() + length;
  for (Duration left = length; left > Duration::zero();
       left = end - std::chrono::steady_clock::now()) {
    if (context.IsCancelled()) throw Refusal{grpc::CANCELLED, "the client has gone"};
    std::this_thread::sleep_for(std::min(left, between_checks));
  }
}

/// Runs `answer(Pass&)` if there is room, and turns its exception into a status.
grpc::Status serve_call(Admission& admission, grpc::ServerContext& context, auto answer) {
  try {
    Pass pass(admission, context);
    if (!pass.is_admitted()) {
      return {grpc::RESOURCE_EXHAUSTED, "the agent is busy with other requests"};
    }
    answer(pass);
    return grpc::Status::OK;
  } catch (const Refusal& refusal) {
    return {refusal.code, refusal.why};
  } catch (const std::exception& error) {
    return {grpc::INTERNAL, wire_text(error.what())};
  }
}

/// `for_each` visits the events, of which none is before `began`.
void send_trace(Parts<v1::Trace>& reply, TimePoint began, auto for_each) {
  std::set<TaskId> threads;
  for_each([&](const TraceEvent& event) { threads.insert(event.thread); });
  for (const TaskId id : threads) {
    v1::Trace::Thread& thread = *reply->add_threads();
    thread.set_id(id);
    thread.set_name(wire_text(thread_name(id)));
  }
  reply.send();
  for_each([&](const TraceEvent& event) {
    v1::Trace::Event& place = *reply->add_events();
    fill(place, event, to_nanoseconds(event.time - began));
    reply.added(place);
  });
  reply.send();
}

}  // namespace weft::inspector::detail
