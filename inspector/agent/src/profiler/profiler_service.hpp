#pragma once

#include <weft/inspector/v1/profiler.grpc.pb.h>

#include "admission.hpp"

namespace weft::inspector::detail {

/// The calls of profiler.proto. They run on gRPC's threads, and hold no lock while they write.
class ProfilerService final : public v1::Profiler::Service {
 public:
  explicit ProfilerService(Admission& admission) : admission_(admission) {}

  grpc::Status RecordProfile(grpc::ServerContext* context, const v1::RecordProfileRequest* request,
                             grpc::ServerWriter<v1::Profile>* writer) override;
  grpc::Status GetRunningStacks(grpc::ServerContext* context,
                                const v1::GetRunningStacksRequest* request,
                                grpc::ServerWriter<v1::TaskList>* writer) override;
  grpc::Status GetRecentTrace(grpc::ServerContext* context,
                              const v1::GetRecentTraceRequest* request,
                              grpc::ServerWriter<v1::Trace>* writer) override;
  grpc::Status GetLoad(grpc::ServerContext* context, const v1::GetLoadRequest* request,
                       v1::Load* reply) override;
  grpc::Status FindRootPaths(grpc::ServerContext* context, const v1::FindRootPathsRequest* request,
                             v1::RootPaths* reply) override;

 private:
  Admission& admission_;
};

}  // namespace weft::inspector::detail
