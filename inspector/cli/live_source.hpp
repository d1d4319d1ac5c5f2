#pragma once

#include <weft/inspector/v1/inspector.grpc.pb.h>
#include <weft/inspector/v1/profiler.grpc.pb.h>

#include <memory>
#include <optional>
#include <tuple>

#include "discovery.hpp"
#include "source.hpp"
#include "symbols.hpp"

namespace grpc {
class ChannelCredentials;
}

namespace weft::inspect {

/// A running program's agent.
class LiveSource final : public Source {
 public:
  explicit LiveSource(const Target& target);
  LiveSource(const LocalAgent& agent, Duration timeout);

  v1::Process process() override;
  void each_task_list(const std::function<void(v1::TaskList&)>& take) override;
  v1::TaskList stacks(const std::vector<std::uint64_t>& ids) override;
  v1::DeadlockReport deadlocks(Duration suspect_after) override;
  v1::Stats stats() override;
  v1::Memory memory(bool census) override;
  v1::TaskList running_stacks(const std::vector<std::uint64_t>& ids, bool even_if_blocked) override;
  v1::Load load() override;
  std::optional<v1::Profile> profile(v1::Profile::Kind kind, Duration length) override;

  void record_trace(Duration length, std::uint32_t max_events,
                    const std::function<void(v1::Trace&)>& take);
  /// `last` is zero for all that the flight recorder has.
  void recent_trace(Duration last, const std::function<void(v1::Trace&)>& take);
  v1::LeakReport leaks(Duration max_pause);
  v1::RootPaths root_paths(const std::string& type, std::uint32_t most_paths);

 private:
  using Stub = v1::Inspector::Stub;
  using ProfilerStub = v1::Profiler::Stub;

  void connect_locally(const LocalAgent& agent);
  void connect_by_tcp(const Target& target);
  void connect(const std::string& address, const std::shared_ptr<grpc::ChannelCredentials>& how);
  Symbols& symbols();
  void add_symbols(v1::Task& task);
  void add_symbols(v1::Hang& hang);

  template <class Method, class Service>
  Service& stub_for(Method Service::* /*method*/) {
    return *std::get<std::unique_ptr<Service>>(stubs_);
  }

  template <class Reply>
  Reply call(auto method, const auto& request);
  template <class Reply>
  void stream(auto method, const auto& request, const auto& take, Duration extra_time = {});
  void check(const grpc::Status& status);
  void check_not_stopped() const;

  Duration timeout_;
  /// For messages: "process 4711", or the address.
  std::string name_;
  /// On why TCP may not connect; empty once it has.
  std::string advice_;
  /// 0 over TCP, and for a program whose PID cannot be seen from here.
  pid_t pid_ = 0;
  std::tuple<std::unique_ptr<Stub>, std::unique_ptr<ProfilerStub>> stubs_;
  std::optional<Symbols> symbols_;
};

}  // namespace weft::inspect
