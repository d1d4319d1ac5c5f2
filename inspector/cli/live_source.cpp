#include "live_source.hpp"

#include <weft/core/detail/settings.hpp>
#include <weft/inspector/detail/socket_path.hpp>

#include <grpcpp/create_channel.h>
#include <grpcpp/security/credentials.h>

#include <fstream>
#include <sstream>

#include "failure.hpp"
#include "text.hpp"

namespace weft::inspect {
namespace {

double in_seconds(std::chrono::duration<double> span) { return span.count(); }

void set_deadline(grpc::ClientContext& context, Duration limit, Duration extra_time = {}) {
  constexpr Duration as_good_as_none = std::chrono::days(365);
  context.set_deadline(std::chrono::system_clock::now() + std::min(limit, as_good_as_none) +
                       std::min(extra_time, as_good_as_none));
}

/// Given no authority, gRPC would trust those of the system instead.
std::string read_pem(const std::string& path) {
  std::ifstream file(path);
  if (!file || (file.peek(), file.bad())) fail_to("read", path);
  std::ostringstream text;
  text << file.rdbuf();
  if (!text.view().contains("-----BEGIN ")) throw Failure(safe(path) + " is not in PEM format");
  return std::move(text).str();
}

/// An entry may continue in the next part of a stream, under the same number.
template <class Entries>
void append_parts(Entries& all, const Entries& part) {
  for (const auto& entry : part) {
    if (all.empty() || all.rbegin()->number() != entry.number()) all.Add();
    all.rbegin()->MergeFrom(entry);
  }
}

}  // namespace

void LiveSource::connect(const std::string& address,
                         const std::shared_ptr<grpc::ChannelCredentials>& how) {
  grpc::ChannelArguments arguments;
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);
  // Stats come as one message, which some thousands of named channels take past the usual 4 MiB.
  arguments.SetMaxReceiveMessageSize(-1);
  const auto channel = grpc::CreateCustomChannel(address, how, arguments);
  stubs_ = {v1::Inspector::NewStub(channel), v1::Profiler::NewStub(channel)};
}

LiveSource::LiveSource(const LocalAgent& agent, Duration timeout) : timeout_(timeout) {
  connect_locally(agent);
}

LiveSource::LiveSource(const Target& target) : timeout_(target.timeout) {
  const std::string& name = target.name;
  const std::optional<std::uint64_t> pid = detail::parse_count(name);
  const bool is_path = name.contains('/') || name.ends_with(".sock");
  if (!is_path && name.contains(':')) {
    connect_by_tcp(target);
  } else if (!target.certificate_file.empty()) {
    throw Failure("--cert, --key and --ca need a target of the form HOST:PORT");
  } else if (name.empty()) {
    connect_locally(find_only_agent());
  } else if (pid) {
    if (*pid == 0 || *pid > std::numeric_limits<pid_t>::max()) {
      throw Failure(fmt::format("no such process: {}", *pid));
    }
    connect_locally(find_agent_of(static_cast<pid_t>(*pid)));
  } else if (is_path) {
    connect_locally(find_agent_at(name));
  } else {
    throw Failure(safe(name) + " is not a PID, a socket or HOST:PORT; a dump needs --from");
  }
}

void LiveSource::connect_locally(const LocalAgent& agent) {
  pid_ = agent.pid;
  name_ = pid_ != 0 ? fmt::format("process {}", pid_) : safe(agent.socket_path);
  check_not_stopped();
  connect(inspector::detail::grpc_address(agent.socket_path), grpc::InsecureChannelCredentials());
}

void LiveSource::connect_by_tcp(const Target& target) {
  name_ = safe(target.name);
  if (target.certificate_file.empty()) {
    advice_ = "; if it listens with TLS, give --cert, --key and --ca";
    connect("dns:///" + target.name, grpc::InsecureChannelCredentials());
    return;
  }
  advice_ = "; each side must trust the other's certificate, and the agent's must name its host";
  connect("dns:///" + target.name,
          grpc::SslCredentials({read_pem(target.ca_file), read_pem(target.key_file),
                                read_pem(target.certificate_file)}));
}

void LiveSource::check_not_stopped() const {
  if (pid_ == 0 || !is_stopped(pid_)) return;
  throw Failure(fmt::format("{} is stopped, by a signal or a debugger; `kill -CONT {}` resumes it",
                            name_, pid_));
}

void LiveSource::check(const grpc::Status& status) {
  if (status.ok()) return advice_.clear();
  const std::string why = safe(status.error_message());
  switch (status.error_code()) {
    case grpc::DEADLINE_EXCEEDED:
      check_not_stopped();
      throw Failure(fmt::format("{} did not answer within {}; --timeout allows longer", name_,
                                show_seconds(in_seconds(timeout_))));
    case grpc::UNAVAILABLE:
    case grpc::CANCELLED:
      throw Failure(advice_.empty() ? fmt::format("lost the connection to {} ({})", name_, why)
                                    : fmt::format("cannot reach {} ({}){}", name_, why, advice_));
    case grpc::UNIMPLEMENTED:
      throw UnknownCall(name_ + " is not a weft agent, or is too old for this command");
    default:
      throw Failure(fmt::format("{} refused: {}", name_, why));
  }
}

template <class Reply>
Reply LiveSource::call(auto method, const auto& request) {
  grpc::ClientContext context;
  set_deadline(context, timeout_);
  Reply reply;
  check((stub_for(method).*method)(&context, request, &reply));
  return reply;
}

template <class Reply>
void LiveSource::stream(auto method, const auto& request, const auto& take, Duration extra_time) {
  grpc::ClientContext context;
  set_deadline(context, timeout_, extra_time);
  const auto reader = (stub_for(method).*method)(&context, request);
  for (Reply part; reader->Read(&part); advice_.clear()) take(part);
  check(reader->Finish());
}

Symbols& LiveSource::symbols() {
  if (!symbols_) symbols_.emplace(process(), pid_);
  return *symbols_;
}

void LiveSource::add_symbols(v1::Task& task) {
  if (!task.stack().empty()) symbols().add_to(task);
}

void LiveSource::add_symbols(v1::Hang& hang) {
  for (v1::Task& task : *hang.mutable_tasks()) add_symbols(task);
  for (v1::Task& task : *hang.mutable_behind()) add_symbols(task);
}

v1::Process LiveSource::process() {
  auto reply = call<v1::Process>(&Stub::GetProcess, v1::GetProcessRequest());
  // The number by which the user knows it, which in a container is not its own.
  if (pid_ != 0) reply.set_pid(static_cast<std::uint32_t>(pid_));
  return reply;
}

v1::Stats LiveSource::stats() { return call<v1::Stats>(&Stub::GetStats, v1::GetStatsRequest()); }

v1::Memory LiveSource::memory(bool census) {
  v1::GetMemoryRequest request;
  request.set_census(census);
  return call<v1::Memory>(&Stub::GetMemory, request);
}

void LiveSource::each_task_list(const std::function<void(v1::TaskList&)>& take) {
  stream<v1::TaskList>(&Stub::ListTasks, v1::ListTasksRequest(), take);
}

v1::TaskList LiveSource::stacks(const std::vector<std::uint64_t>& ids) {
  v1::TaskList all;
  if (ids.empty()) return all;
  v1::ListTasksRequest request;
  request.mutable_ids()->Add(ids.begin(), ids.end());
  request.set_stacks(true);
  stream<v1::TaskList>(&Stub::ListTasks, request, [&](v1::TaskList& part) { all.MergeFrom(part); });
  for (v1::Task& task : *all.mutable_tasks()) add_symbols(task);
  return all;
}

v1::DeadlockReport LiveSource::deadlocks(Duration suspect_after) {
  v1::FindDeadlocksRequest request;
  request.set_suspect_after_seconds(in_seconds(suspect_after));
  v1::DeadlockReport all;
  stream<v1::DeadlockReport>(&Stub::FindDeadlocks, request, [&](v1::DeadlockReport& part) {
    append_parts(*all.mutable_proven(), part.proven());
    append_parts(*all.mutable_hangs(), part.hangs());
    all.mutable_suspected()->MergeFrom(part.suspected());
  });
  for (v1::Deadlock& found : *all.mutable_proven()) {
    for (v1::Task& task : *found.mutable_cycle()) add_symbols(task);
  }
  for (v1::Hang& hang : *all.mutable_hangs()) add_symbols(hang);
  return all;
}

v1::LeakReport LiveSource::leaks(Duration max_pause) {
  v1::FindLeaksRequest request;
  request.set_max_pause_seconds(in_seconds(max_pause));
  v1::LeakReport all;
  const auto take = [&](v1::LeakReport& part) {
    append_parts(*all.mutable_leaks(), part.leaks());
    part.clear_leaks();
    all.MergeFrom(part);
  };
  stream<v1::LeakReport>(&Stub::FindLeaks, request, take, max_pause);
  for (v1::Hang& leak : *all.mutable_leaks()) add_symbols(leak);
  return all;
}

void LiveSource::record_trace(Duration length, std::uint32_t max_events,
                              const std::function<void(v1::Trace&)>& take) {
  v1::RecordTraceRequest request;
  request.set_seconds(in_seconds(length));
  request.set_max_events(max_events);
  stream<v1::Trace>(&Stub::RecordTrace, request, take, length);
}

void LiveSource::recent_trace(Duration last, const std::function<void(v1::Trace&)>& take) {
  v1::GetRecentTraceRequest request;
  request.set_seconds(in_seconds(last));
  stream<v1::Trace>(&ProfilerStub::GetRecentTrace, request, take);
}

v1::TaskList LiveSource::running_stacks(const std::vector<std::uint64_t>& ids,
                                        bool even_if_blocked) {
  v1::TaskList all;
  if (ids.empty()) return all;
  v1::GetRunningStacksRequest request;
  request.mutable_ids()->Add(ids.begin(), ids.end());
  request.set_even_if_blocked(even_if_blocked);
  try {
    stream<v1::TaskList>(&ProfilerStub::GetRunningStacks, request,
                         [&](v1::TaskList& part) { all.MergeFrom(part); });
  } catch (const UnknownCall&) {
    return {};
  }
  for (v1::Task& task : *all.mutable_tasks()) add_symbols(task);
  return all;
}

v1::Load LiveSource::load() {
  try {
    return call<v1::Load>(&ProfilerStub::GetLoad, v1::GetLoadRequest());
  } catch (const UnknownCall&) {
    return {};
  }
}

std::optional<v1::Profile> LiveSource::profile(v1::Profile::Kind kind, Duration length) {
  v1::RecordProfileRequest request;
  request.set_kind(kind);
  request.set_seconds(in_seconds(length));
  // First, in case the program ends just after the recording.
  Symbols& known = symbols();
  v1::Profile all;
  stream<v1::Profile>(
      &ProfilerStub::RecordProfile, request, [&](v1::Profile& part) { all.MergeFrom(part); },
      length);
  known.add_to(all);
  return all;
}

v1::RootPaths LiveSource::root_paths(const std::string& type, std::uint32_t most_paths) {
  v1::FindRootPathsRequest request;
  request.set_type(safe(type));
  request.set_most_paths(most_paths);
  return call<v1::RootPaths>(&ProfilerStub::FindRootPaths, request);
}

}  // namespace weft::inspect
