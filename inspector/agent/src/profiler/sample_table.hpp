#pragma once

#include <weft/inspector/v1/profiler.pb.h>

#include <span>
#include <string>
#include <unordered_map>

#include "call.hpp"

namespace weft::inspector::detail {

/// Adds up samples that are alike. As it fills, new ones lose their task's id, and then all detail.
class SampleTable {
 public:
  struct Totals {
    std::uint64_t count = 0;
    std::uint64_t amount = 0;
  };

  /// `sample` has no figures. The reference lasts as long as the table.
  Totals& totals_of(v1::Profile::Sample sample);
  void send(Parts<v1::Profile>& reply) const;

 private:
  /// By the serialised sample.
  std::unordered_map<std::string, Totals> totals_;
  std::size_t bytes_ = 0;
};

v1::Profile::Sample sample_of(TaskId task, std::string_view name, const SourceSite& spawn_site,
                              std::span<const std::uintptr_t> stack);

// Each takes `length`, and sets what the header of the profile says of its own kind. They throw a
// `Refusal`, also once the client has gone.
void profile_cpu(Duration length, const grpc::ServerContext& context, SampleTable& table,
                 Parts<v1::Profile>& reply);
void profile_waits(bool locks_only, Duration length, const grpc::ServerContext& context,
                   SampleTable& table, Parts<v1::Profile>& reply);

}  // namespace weft::inspector::detail
