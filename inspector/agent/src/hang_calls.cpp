// The calls that report deadlocks, hangs and leaks.

#include <weft/core/deadlock.hpp>
#include <weft/core/leaks.hpp>

#include "call.hpp"
#include "service.hpp"

namespace weft::inspector::detail {
namespace {

static_assert(std::to_underlying(Hang::Verdict::idle) + 1 == v1::Hang::IDLE);
static_assert(std::to_underlying(Hang::Evidence::no_work) + 1 == v1::Hang::NO_WORK);

/// The entry of this number at the end of the part that is being filled.
template <class Entry>
Entry& continued(google::protobuf::RepeatedPtrField<Entry>& entries, std::uint32_t number) {
  if (entries.empty() || entries.rbegin()->number() != number) entries.Add()->set_number(number);
  return *entries.rbegin();
}

/// `list` gives the field of a part that holds them.
template <class Report>
void send_hangs(Parts<Report>& reply, auto list, const std::vector<Hang>& hangs) {
  constexpr std::size_t most_listed = 1000;
  std::uint32_t number = 0;
  const auto current = [&]() -> v1::Hang& { return continued(*list(), number); };
  const auto send = [&](const std::vector<TaskSnapshot>& tasks, std::vector<TaskId> more,
                        auto add_task, auto add_id) {
    for (std::size_t index = 0; index < tasks.size(); ++index) {
      index < most_listed ? reply.add_task(tasks[index], *add_task())
                          : more.push_back(tasks[index].id);
    }
    for (const TaskId id : more) {
      add_id(id);
      reply.added_bytes(sizeof id);
    }
  };
  for (const Hang& hang : hangs) {
    ++number;
    v1::Hang& head = current();
    head.set_verdict(static_cast<v1::Hang::Verdict>(std::to_underlying(hang.verdict()) + 1));
    head.set_evidence(static_cast<v1::Hang::Evidence>(std::to_underlying(hang.evidence) + 1));
    head.set_summary(hang.summary());
    head.set_waited_seconds(to_seconds(hang.waited));
    head.set_copies(hang.copies);
    reply.added(head);
    send(
        hang.tasks, hang.tasks_of_copies, [&] { return current().add_tasks(); },
        [&](TaskId id) { current().add_more_tasks(id); });
    send(
        hang.behind, hang.behind_copies, [&] { return current().add_behind(); },
        [&](TaskId id) { current().add_more_behind(id); });
    for (const TaskSnapshot& task : hang.others) reply.add_task(task, *current().add_others());
  }
}

}  // namespace

grpc::Status Service::FindDeadlocks(grpc::ServerContext* context,
                                    const v1::FindDeadlocksRequest* request,
                                    grpc::ServerWriter<v1::DeadlockReport>* writer) {
  return serve_call(admission_, *context, [&](Pass& pass) {
    DeadlockQuery query{.stacks = true, .hangs = true};
    if (request->has_suspect_after_seconds()) {
      query.suspect_after = from_seconds(request->suspect_after_seconds());
    }
    const DeadlockReport report = find_deadlocks(query);

    Parts reply(pass, *writer);
    std::uint32_t number = 0;
    const auto current = [&]() -> v1::Deadlock& {
      return continued(*reply->mutable_proven(), number);
    };
    for (const Deadlock& found : report.proven) {
      ++number;
      for (const TaskSnapshot& task : found.cycle) reply.add_task(task, *current().add_cycle());
      for (const TaskSnapshot& task : found.behind) reply.add_task(task, *current().add_behind());
    }
    for (const TaskSnapshot& task : report.suspected) reply.add_task(task, *reply->add_suspected());
    send_hangs(reply, [&] { return reply->mutable_hangs(); }, report.hangs);
    reply.send();
  });
}

grpc::Status Service::FindLeaks(grpc::ServerContext* context, const v1::FindLeaksRequest* request,
                                grpc::ServerWriter<v1::LeakReport>* writer) {
  std::string problem;
  return serve_call(admission_, *context, [&](Pass& pass) {
    constexpr double most_seconds = 600;
    const double seconds = request->max_pause_seconds();
    if (!(seconds >= 0 && seconds <= most_seconds)) {
      throw Refusal{grpc::INVALID_ARGUMENT, "the limit on the pause can be at most 600 s"};
    }
    LeakQuery query{.stacks = true};
    if (seconds > 0) query.max_pause = from_seconds(seconds);
    LeakReport report;
    try {
      report = find_leaks(query);
    } catch (const std::runtime_error& error) {
      problem = wire_text(error.what());
      throw Refusal{grpc::FAILED_PRECONDITION, problem.c_str()};
    }

    Parts reply(pass, *writer);
    reply->set_leaked_tasks(report.leaked_tasks);
    reply->set_examined_tasks(report.examined_tasks);
    reply->set_pause_seconds(to_seconds(report.pause));
    reply->set_scanned_bytes(report.scanned_bytes);
    reply->set_allocator(report.allocator);
    send_hangs(reply, [&] { return reply->mutable_leaks(); }, report.leaks);
    reply.send();
  });
}

}  // namespace weft::inspector::detail
