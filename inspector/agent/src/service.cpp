#include "service.hpp"

#include <weft/core/deadlock.hpp>
#include <weft/core/introspection.hpp>
#include <weft/inspector/version.hpp>

#include <unistd.h>

#include <set>
#include <thread>

#include "jemalloc.hpp"
#include "messages.hpp"
#include "platform/program.hpp"
#include "recording.hpp"

namespace weft::inspector::detail {
namespace {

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
  void added(const google::protobuf::MessageLite& item) {
    constexpr std::size_t full = 256 << 10;
    bytes_ += item.ByteSizeLong();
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

Duration from_seconds(double seconds) { return saturate(std::chrono::duration<double>(seconds)); }

void record_for(Duration length, const grpc::ServerContext& context) {
  constexpr Duration between_checks = std::chrono::milliseconds(20);
  const TimePoint end = std::chrono::steady_clock::now() + length;
  for (Duration left = length; left > Duration::zero();
       left = end - std::chrono::steady_clock::now()) {
    if (context.IsCancelled()) throw Refusal{grpc::CANCELLED, "the client has gone"};
    std::this_thread::sleep_for(std::min(left, between_checks));
  }
}

}  // namespace

grpc::Status Service::serve(grpc::ServerContext& context, auto answer) {
  try {
    Pass pass(admission_, context);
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

void Service::set_tcp_address(std::string address) {
  const std::lock_guard held(mutex_);
  tcp_address_ = std::move(address);
}

// Needs no pass: it is quick, and a busy agent should still be listed.
grpc::Status Service::GetProcess(grpc::ServerContext* /*context*/,
                                 const v1::GetProcessRequest* /*request*/, v1::Process* reply) {
  reply->set_pid(static_cast<std::uint32_t>(getpid()));
  reply->set_name(wire_text(program_name()));
  reply->set_version(WEFT_INSPECTOR_VERSION);
  reply->set_unix_time(to_seconds(std::chrono::system_clock::now().time_since_epoch()));
  for (const LoadedModule& loaded : loaded_modules()) {
    v1::Module& module = *reply->add_modules();
    module.set_path(loaded.path);
    module.set_bias(loaded.bias);
    module.set_build_id(loaded.build_id);
  }
  const std::lock_guard held(mutex_);
  reply->set_uptime_seconds(to_seconds(std::chrono::steady_clock::now() - started_));
  reply->set_tcp_address(tcp_address_);
  return grpc::Status::OK;
}

grpc::Status Service::ListTasks(grpc::ServerContext* context, const v1::ListTasksRequest* request,
                                grpc::ServerWriter<v1::TaskList>* writer) {
  return serve(*context, [&](Pass& pass) {
    constexpr std::size_t chunk_size = 256;
    Parts reply(pass, *writer);
    TaskCursor cursor({{request->ids().begin(), request->ids().end()}, request->stacks()});
    for (std::vector<TaskSnapshot> chunk; cursor.next(chunk, chunk_size); chunk.clear()) {
      for (const TaskSnapshot& task : chunk) reply.add_task(task, *reply->add_tasks());
    }
    reply.send();
  });
}

grpc::Status Service::FindDeadlocks(grpc::ServerContext* context,
                                    const v1::FindDeadlocksRequest* request,
                                    grpc::ServerWriter<v1::DeadlockReport>* writer) {
  return serve(*context, [&](Pass& pass) {
    DeadlockQuery query{.stacks = true};
    if (request->has_suspect_after_seconds()) {
      query.suspect_after = from_seconds(request->suspect_after_seconds());
    }
    const DeadlockReport report = find_deadlocks(query);

    Parts reply(pass, *writer);
    std::uint32_t number = 0;
    const auto current = [&]() -> v1::Deadlock& {
      if (reply->proven().empty() || reply->proven().rbegin()->number() != number) {
        reply->add_proven()->set_number(number);
      }
      return *reply->mutable_proven()->rbegin();
    };
    for (const Deadlock& found : report.proven) {
      ++number;
      for (const TaskSnapshot& task : found.cycle) reply.add_task(task, *current().add_cycle());
      for (const TaskSnapshot& task : found.behind) reply.add_task(task, *current().add_behind());
    }
    for (const TaskSnapshot& task : report.suspected) reply.add_task(task, *reply->add_suspected());
    reply.send();
  });
}

grpc::Status Service::GetStats(grpc::ServerContext* context, const v1::GetStatsRequest* /*request*/,
                               v1::Stats* reply) {
  return serve(*context, [&](Pass& /*pass*/) {
    TaskQuery running;
    for (const SchedulerSnapshot& scheduler : snapshot_schedulers()) {
      fill(*reply->add_schedulers(), scheduler);
      for (const WorkerSnapshot& worker : scheduler.workers) {
        if (worker.running != 0) running.ids.push_back(worker.running);
      }
    }
    for (const Metric& metric : snapshot_metrics()) fill(*reply->add_metrics(), metric);
    if (running.ids.empty()) return;
    for (const TaskSnapshot& task : snapshot_tasks(running)) fill(*reply->add_running(), task);
  });
}

grpc::Status Service::GetMemory(grpc::ServerContext* context, const v1::GetMemoryRequest* request,
                                v1::Memory* reply) {
  return serve(*context, [&](Pass& /*pass*/) {
    for (const HeapSnapshot& heap : snapshot_heaps(request->census())) {
      fill(*reply->add_heaps(), heap);
    }
    add_jemalloc_figures(*reply);
  });
}

grpc::Status Service::RecordTrace(grpc::ServerContext* context,
                                  const v1::RecordTraceRequest* request,
                                  grpc::ServerWriter<v1::Trace>* writer) {
  return serve(*context, [&](Pass& pass) {
    constexpr double most_seconds = 600;
    constexpr std::uint32_t default_events = 1'000'000;
    constexpr std::uint32_t most_events = 4'000'000;
    if (!(request->seconds() > 0 && request->seconds() <= most_seconds)) {
      throw Refusal{grpc::INVALID_ARGUMENT, "a trace must last more than 0 and at most 600 s"};
    }
    if (request->max_events() > most_events) {
      throw Refusal{grpc::INVALID_ARGUMENT, "a trace can hold at most 4,000,000 events"};
    }
    Recording recording(request->max_events() == 0 ? default_events : request->max_events());
    if (!recording.start()) {
      throw Refusal{grpc::FAILED_PRECONDITION, "another trace is being recorded"};
    }
    record_for(from_seconds(request->seconds()), *context);
    recording.stop();

    Parts reply(pass, *writer);
    reply->set_dropped_events(recording.dropped());
    reply->set_nanoseconds(recording.nanoseconds_to(recording.complete_until()));
    std::set<TaskId> threads;
    recording.for_each([&](const TraceEvent& event) { threads.insert(event.thread); });
    for (const TaskId id : threads) {
      v1::Trace::Thread& thread = *reply->add_threads();
      thread.set_id(id);
      thread.set_name(wire_text(thread_name(id)));
    }
    reply.send();
    recording.for_each([&](const TraceEvent& event) {
      v1::Trace::Event& place = *reply->add_events();
      fill(place, event, recording.nanoseconds_to(event.time));
      reply.added(place);
    });
    reply.send();
  });
}

}  // namespace weft::inspector::detail
