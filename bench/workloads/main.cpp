#include <weft/core/detail/settings.hpp>

#include <cstdio>
#include <map>

#include "workload.hpp"

namespace {

std::map<std::string_view, workloads::Run>& known_workloads() {
  static std::map<std::string_view, workloads::Run> known;
  return known;
}

}  // namespace

workloads::Workload::Workload(std::string_view name, Run run) {
  known_workloads()[name] = std::move(run);
}

int main(int argc, char** argv) {
  constexpr int bad_usage = 2;
  constexpr int unsupported = 3;
  const auto n = weft::detail::parse_count(argc == 4 ? argv[2] : "");
  const auto workers = weft::detail::parse_count(argc == 4 ? argv[3] : "");
  if (!n || !workers || *n == 0 || *workers == 0) {
    std::fprintf(stderr, "usage: %s WORKLOAD N WORKERS, with N and WORKERS above 0\n", argv[0]);
    return bad_usage;
  }
  const auto found = known_workloads().find(argv[1]);
  if (found == known_workloads().end()) return unsupported;
  const auto [seconds, check, extras] = found->second(static_cast<std::int64_t>(*n), *workers);
  std::printf("{\"seconds\": %.6f, \"check\": %lld%s}\n", seconds, static_cast<long long>(check),
              extras.c_str());
}
