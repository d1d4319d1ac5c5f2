#include "profiler/profiler_service.hpp"

#include <weft/core/allocation_profile.hpp>
#include <weft/core/detail/running_stack.hpp>
#include <weft/core/flight_recorder.hpp>

#include "profiler/sample_table.hpp"
#include "profiler/time_messages.hpp"

namespace weft::inspector::detail {
namespace {

void profile_allocations(Duration length, const grpc::ServerContext& context, SampleTable& table,
                         Parts<v1::Profile>& reply) {
  constexpr std::size_t bytes_per_sample = 256 << 10;
  const AllocationProfile profile(bytes_per_sample);
  record_for(length, context);
  for (const AllocationSite& site : profile.sites()) {
    v1::Profile::Sample sample = sample_of(0, site.task_name, site.spawn_site, site.stack);
    sample.set_type(wire_text(site.type));
    SampleTable::Totals& totals = table.totals_of(std::move(sample));
    totals.count += site.objects;
    totals.amount += site.bytes;
  }
  reply->set_period(bytes_per_sample);
}

}  // namespace

grpc::Status ProfilerService::RecordProfile(grpc::ServerContext* context,
                                            const v1::RecordProfileRequest* request,
                                            grpc::ServerWriter<v1::Profile>* writer) {
  return serve_call(admission_, *context, [&](Pass& pass) {
    constexpr double most_seconds = 600;
    if (!(request->seconds() > 0 && request->seconds() <= most_seconds)) {
      throw Refusal{grpc::INVALID_ARGUMENT, "a profile must last more than 0 and at most 600 s"};
    }
    const Duration length = from_seconds(request->seconds());
    const v1::Profile::Kind kind = request->kind();
    Parts reply(pass, *writer);
    reply->set_kind(kind);
    reply->set_seconds(request->seconds());
    SampleTable table;
    if (kind == v1::Profile::CPU) {
      profile_cpu(length, *context, table, reply);
    } else if (kind == v1::Profile::WAIT || kind == v1::Profile::CONTENTION) {
      profile_waits(kind == v1::Profile::CONTENTION, length, *context, table, reply);
    } else if (kind == v1::Profile::ALLOC) {
      profile_allocations(length, *context, table, reply);
    } else {
      throw Refusal{grpc::INVALID_ARGUMENT, "the agent knows no such kind of profile"};
    }
    table.send(reply);
  });
}

grpc::Status ProfilerService::GetRunningStacks(grpc::ServerContext* context,
                                               const v1::GetRunningStacksRequest* request,
                                               grpc::ServerWriter<v1::TaskList>* writer) {
  return serve_call(admission_, *context, [&](Pass& pass) {
    constexpr int most_ids = 1000;
    // A busy task that takes turns with others is not on a worker at every moment.
    constexpr int rounds = 50;
    constexpr Duration between_rounds = std::chrono::microseconds(700);
    if (request->ids_size() > most_ids) {
      throw Refusal{grpc::INVALID_ARGUMENT, "at most 1,000 running stacks can be asked for"};
    }
    Parts reply(pass, *writer);
    std::vector<TaskSnapshot> left;
    if (!request->ids().empty()) {
      left = snapshot_tasks({.ids = {request->ids().begin(), request->ids().end()}});
    }
    const TimePoint give_up_at = std::chrono::steady_clock::now() + std::chrono::seconds(2);
    for (int round = 0; round < rounds && !left.empty(); ++round) {
      if (round > 0) record_for(between_rounds, *context);
      std::erase_if(left, [&](const TaskSnapshot& task) {
        // Each thread that blocks the signal takes a second.
        if (std::chrono::steady_clock::now() > give_up_at) return true;
        const auto stack = weft::detail::stack_of_running(task.id, request->even_if_blocked());
        if (stack.empty()) return false;
        TaskSnapshot caught = task;
        caught.state = TaskState::running;
        v1::Task& place = *reply->add_tasks();
        fill(place, caught);
        for (const std::uintptr_t address : stack) place.add_stack()->set_address(address);
        reply.added(place);
        return true;
      });
    }
    reply.send();
  });
}

grpc::Status ProfilerService::GetRecentTrace(grpc::ServerContext* context,
                                             const v1::GetRecentTraceRequest* request,
                                             grpc::ServerWriter<v1::Trace>* writer) {
  return serve_call(admission_, *context, [&](Pass& pass) {
    const auto trace = weft::detail::recent_trace(
        request->seconds() > 0 ? from_seconds(request->seconds()) : Duration::max());
    if (!trace) {
      throw Refusal{grpc::FAILED_PRECONDITION,
                    "it has no flight recorder; start it with WEFT_FLIGHT_RECORDER=on"};
    }
    Parts reply(pass, *writer);
    reply->set_dropped_events(trace->dropped);
    reply->set_nanoseconds(to_nanoseconds(trace->ended - trace->began));
    send_trace(reply, trace->began,
               [&](auto visit) { std::ranges::for_each(trace->events, visit); });
  });
}

grpc::Status ProfilerService::GetLoad(grpc::ServerContext* context,
                                      const v1::GetLoadRequest* /*request*/, v1::Load* reply) {
  return serve_call(admission_, *context,
                    [&](Pass& /*pass*/) { fill(*reply, weft::detail::load_history()); });
}

grpc::Status ProfilerService::FindRootPaths(grpc::ServerContext* context,
                                            const v1::FindRootPathsRequest* request,
                                            v1::RootPaths* reply) {
  return serve_call(admission_, *context, [&](Pass& /*pass*/) {
    constexpr std::uint32_t most_paths = 100;
    if (request->type().empty() || request->most_paths() > most_paths) {
      throw Refusal{grpc::INVALID_ARGUMENT, "a search needs a type, and finds at most 100 paths"};
    }
    RootPathQuery query{.type = request->type()};
    if (request->most_paths() != 0) query.most_paths = request->most_paths();
    for (const HeapPaths& found : find_root_paths(query)) fill(*reply->add_heaps(), found);
  });
}

}  // namespace weft::inspector::detail
