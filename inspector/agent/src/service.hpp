#pragma once

#include <weft/inspector/v1/inspector.grpc.pb.h>
#include <weft/core/clock.hpp>

#include <mutex>
#include <string>

#include "admission.hpp"

namespace weft::inspector::detail {

/// The calls of inspector.proto. They run on gRPC's threads, and hold no lock while they write.
class Service final : public v1::Inspector::Service {
 public:
  void set_tcp_address(std::string address);
  Admission& admission() noexcept { return admission_; }

  grpc::Status GetProcess(grpc::ServerContext* context, const v1::GetProcessRequest* request,
                          v1::Process* reply) override;
  grpc::Status ListTasks(grpc::ServerContext* context, const v1::ListTasksRequest* request,
                         grpc::ServerWriter<v1::TaskList>* writer) override;
  grpc::Status FindDeadlocks(grpc::ServerContext* context, const v1::FindDeadlocksRequest* request,
                             grpc::ServerWriter<v1::DeadlockReport>* writer) override;
  grpc::Status FindLeaks(grpc::ServerContext* context, const v1::FindLeaksRequest* request,
                         grpc::ServerWriter<v1::LeakReport>* writer) override;
  grpc::Status GetStats(grpc::ServerContext* context, const v1::GetStatsRequest* request,
                        v1::Stats* reply) override;
  grpc::Status GetMemory(grpc::ServerContext* context, const v1::GetMemoryRequest* request,
                         v1::Memory* reply) override;
  grpc::Status RecordTrace(grpc::ServerContext* context, const v1::RecordTraceRequest* request,
                           grpc::ServerWriter<v1::Trace>* writer) override;

 private:
  /// Runs `answer(Admission::Pass&)` if there is room, and turns its exception into a status.
  grpc::Status serve(grpc::ServerContext& context, auto answer);

  Admission admission_;
  std::mutex mutex_;
  // Both are under `mutex_`.
  TimePoint started_ = std::chrono::steady_clock::now();
  std::string tcp_address_;
};

}  // namespace weft::inspector::detail
