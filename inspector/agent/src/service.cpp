#include "service.hpp"

#include <weft/core/introspection.hpp>
#include <weft/inspector/version.hpp>

#include <unistd.h>

#include "call.hpp"
#include "jemalloc.hpp"
#include "messages.hpp"
#include "platform/program.hpp"
#include "profiler/time_messages.hpp"
#include "recording.hpp"

namespace weft::inspector::detail {

grpc::Status Service::serve(grpc::ServerContext& context, auto answer) {
  return serve_call(admission_, context, answer);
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

grpc::Status Service::GetStats(grpc::ServerContext* context, const v1::GetStatsRequest* /*request*/,
                               v1::Stats* reply) {
  return serve(*context, [&](Pass& /*pass*/) {
    std::vector<TaskId> running;
    for (const SchedulerSnapshot& scheduler : snapshot_schedulers()) {
      fill(*reply->add_schedulers(), scheduler);
      for (const WorkerSnapshot& worker : scheduler.workers) {
        if (worker.running != 0) running.push_back(worker.running);
      }
    }
    for (const Metric& metric : snapshot_metrics()) fill(*reply->add_metrics(), metric);
    add_running_and_cpu(*reply, running);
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
    reply->set_nanoseconds(to_nanoseconds(recording.complete_until() - recording.began()));
    send_trace(reply, recording.began(), [&](auto visit) { recording.for_each(visit); });
  });
}

}  // namespace weft::inspector::detail
