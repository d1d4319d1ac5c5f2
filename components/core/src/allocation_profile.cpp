#include <weft/core/allocation_profile.hpp>
#include <weft/core/cpu_accounting.hpp>
#include <weft/core/detail/thread_state.hpp>

#include <unwind.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <map>
#include <mutex>
#include <stdexcept>
#include <tuple>

namespace weft {

struct AllocationProfile::State {
  using Task = std::tuple<std::string, std::string, std::uint32_t>;  // name, file, line
  using Key = std::tuple<std::uint64_t, std::string, std::vector<std::uintptr_t>, Task>;
  struct Totals {
    std::uint64_t samples = 0;
    double objects = 0;
    std::uint64_t bytes = 0;
  };

  std::size_t bytes_per_sample = 0;
  std::map<Key, Totals> sites{};
};

namespace {

constexpr std::size_t most_sampled_frames = 64;
constexpr std::size_t most_allocation_sites = 65536;

constinit std::atomic<std::size_t> finest_sampling{0};

struct AllocationProfiles {
  void publish_rate() const noexcept {
    std::size_t finest = 0;
    for (const AllocationProfile::State* each : all) {
      if (finest == 0 || each->bytes_per_sample < finest) finest = each->bytes_per_sample;
    }
    finest_sampling.store(finest, std::memory_order_relaxed);
  }

  std::mutex mutex;  // also for the states
  std::vector<AllocationProfile::State*> all;
};

AllocationProfiles& allocation_profiles() {
  static auto* const profiles = new AllocationProfiles;  // threads may allocate during `exit`
  return *profiles;
}

_Unwind_Reason_Code add_sampled_frame(_Unwind_Context* frame, void* argument) {
  auto& stack = *static_cast<std::vector<std::uintptr_t>*>(argument);
  const std::uintptr_t address = _Unwind_GetIP(frame);
  if (address == 0 || stack.size() > most_sampled_frames) return _URC_END_OF_STACK;
  stack.push_back(address);
  return _URC_NO_REASON;
}

}  // namespace

AllocationProfile::AllocationProfile(std::size_t bytes_per_sample)
    : state_(std::make_unique<State>()) {
  if (bytes_per_sample == 0) {
    throw std::invalid_argument("weft: an AllocationProfile needs at least one byte per sample");
  }
  state_->bytes_per_sample = bytes_per_sample;
  AllocationProfiles& profiles = allocation_profiles();
  const std::lock_guard held(profiles.mutex);
  profiles.all.push_back(state_.get());
  profiles.publish_rate();
}

AllocationProfile::~AllocationProfile() {
  AllocationProfiles& profiles = allocation_profiles();
  const std::lock_guard held(profiles.mutex);
  std::erase(profiles.all, state_.get());
  profiles.publish_rate();
}

std::vector<AllocationSite> AllocationProfile::sites() const {
  std::vector<AllocationSite> out;
  {
    const std::lock_guard held(allocation_profiles().mutex);
    for (const auto& [key, totals] : state_->sites) {
      const auto& [heap, type, stack, task] = key;
      const auto& [name, file, line] = task;
      const auto objects = static_cast<std::uint64_t>(std::llround(totals.objects));
      out.push_back({heap, type, stack, totals.samples, objects, totals.bytes, name, {file, line}});
    }
  }
  std::ranges::sort(out, std::greater(), &AllocationSite::bytes);
  return out;
}

std::size_t detail::bytes_per_allocation_sample() noexcept {
  return finest_sampling.load(std::memory_order_relaxed);
}

void detail::sample_allocation(std::uint64_t heap, std::string type, std::size_t size,
                               std::size_t bytes) {
  std::vector<std::uintptr_t> stack;
  stack.reserve(most_sampled_frames + 1);
  _Unwind_Backtrace(add_sampled_frame, &stack);
  if (!stack.empty()) stack.erase(stack.begin());  // this function
  TaskLabel label;
  if (const Waiter* task = this_thread().task.load(std::memory_order_relaxed)) task->label(label);
  const AllocationProfile::State::Key key{
      heap, std::move(type), std::move(stack),
      std::tuple(without_numbers(label.name.data()), std::string(label.file.data()), label.line)};

  AllocationProfiles& profiles = allocation_profiles();
  const std::lock_guard held(profiles.mutex);
  for (AllocationProfile::State* profile : profiles.all) {
    auto& sites = profile->sites;
    const bool fits = sites.size() < most_allocation_sites || sites.contains(key);
    auto& totals = fits ? sites[key] : sites[{heap, std::get<1>(key), {}, {}}];
    ++totals.samples;
    totals.objects += static_cast<double>(bytes) / static_cast<double>(size);
    totals.bytes += bytes;
  }
}

}  // namespace weft
