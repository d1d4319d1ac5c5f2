#pragma once

#include <weft/inspector/v1/inspector.grpc.pb.h>

#include <memory>
#include <optional>

#include "discovery.hpp"
#include "source.hpp"
#include "symbols.hpp"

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

  void record_trace(Duration length, std::uint32_t max_events,
                    const std::function<void(v1::Trace&)>& take);

 private:
  using Stub = v1::Inspector::Stub;

  void connect_locally(const LocalAgent& agent);
  void connect_by_tcp(const Target& target);
  void add_symbols(v1::Task& task);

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
  std::unique_ptr<Stub> stub_;
  std::optional<Symbols> symbols_;
};

}  // namespace weft::inspect
