#include "statistics.hpp"

#include <algorithm>
#include <bit>
#include <map>

#include "space/type_name.hpp"

namespace weft::gc::detail {

void Histogram::add(Duration time) noexcept {
  const auto below = static_cast<std::uint64_t>(std::max<Duration::rep>(time.count(), 1)) - 1;
  const auto shift = static_cast<std::size_t>(std::bit_width(below / (2 * steps)));
  ++counts_[shift * steps + (below >> shift)];
  ++total_;
  sum_ += time;
  longest_ = std::max(longest_, time);
}

Duration Histogram::upper_bound(std::size_t index) noexcept {
  const std::size_t shift = std::max<std::size_t>(index / steps, 1) - 1;
  return Duration(static_cast<Duration::rep>((index - shift * steps + 1) << shift));
}

PausePercentiles Histogram::percentiles() const noexcept {
  const auto percentile = [this](std::uint64_t percent) {
    std::size_t index = 0;
    for (std::uint64_t seen = counts_[0]; seen * 100 < total_ * percent;) seen += counts_[++index];
    return std::min(upper_bound(index), longest_);
  };
  return {percentile(50), percentile(90), percentile(99), longest_};
}

std::vector<PauseBucket> Histogram::buckets() const {
  std::vector<PauseBucket> out;
  std::size_t index = 0;
  std::uint64_t left = total_;
  for (int power = 14; power <= 34; ++power) {
    PauseBucket bucket{.up_to = Duration(Duration::rep{1} << power)};
    while (upper_bound(index) <= bucket.up_to) bucket.count += counts_[index++];
    left -= bucket.count;
    out.push_back(bucket);
  }
  out.push_back({Duration::max(), left});
  return out;
}

void Statistics::record(const CollectionRecord& collection, Survivors survivors) {
  constexpr std::size_t most_recent = 64;
  const Duration pause = collection.to_safepoint + collection.mark + collection.sweep;
  const Locked held(mutex_);
  last_ = std::move(survivors);
  freed_bytes_ += collection.freed_bytes;
  ++by_cause_[static_cast<std::size_t>(collection.cause)];
  incremental_cycles_ += collection.ends_cycle ? 1 : 0;
  fallbacks_ += collection.is_fallback ? 1 : 0;
  idle_collections_ += collection.is_idle ? 1 : 0;
  by_kind_[static_cast<std::size_t>(collection.kind)].add(pause);
  pause_.add(pause);
  to_safepoint_.add(collection.to_safepoint);
  mark_.add(collection.mark);
  sweep_.add(collection.sweep);
  if (recent_.size() == most_recent) recent_.pop_front();
  recent_.push_back(collection);
}

void Statistics::record_cleanup(Duration time) noexcept {
  const Locked held(mutex_);
  cleanup_.add(time);
}

void Statistics::fill(HeapSnapshot& out) const {
  const auto count = [this](CollectionCause cause) WEFT_REQUIRES(mutex_) {
    return by_cause_[static_cast<std::size_t>(cause)];
  };
  const auto of_kind = [this](CollectionKind kind) WEFT_REQUIRES(mutex_) {
    return by_kind_[static_cast<std::size_t>(kind)].summary();
  };
  const Locked held(mutex_);
  out.live_objects = last_.objects;
  out.live_bytes = last_.bytes;
  out.freed_bytes = freed_bytes_;
  out.collections = recent_.empty() ? 0 : recent_.back().number;
  out.collections_by_growth = count(CollectionCause::growth);
  out.collections_by_request = count(CollectionCause::request);
  out.collections_by_limit = count(CollectionCause::limit);
  out.collections_by_stress = count(CollectionCause::stress);
  out.total_pause = pause_.summary().total;
  out.pause = pause_.percentiles();
  out.to_safepoint = to_safepoint_.percentiles();
  out.mark = mark_.percentiles();
  out.sweep = sweep_.percentiles();
  out.pause_histogram = pause_.buckets();
  out.recent.assign(recent_.begin(), recent_.end());
  out.full = of_kind(CollectionKind::full);
  out.young = of_kind(CollectionKind::young);
  out.incremental = of_kind(CollectionKind::incremental);
  out.cleanup = cleanup_.summary();
  out.incremental_cycles = incremental_cycles_;
  out.fallbacks = fallbacks_;
  out.idle_collections = idle_collections_;
  out.unbarriered_bytes = last_.unbarriered_bytes;
}

std::vector<TypeCensus> Statistics::census() const {
  Locked held(mutex_);
  const std::vector<Survivors::OfType> by_type = last_.by_type;
  held.unlock();

  std::map<std::string, TypeCensus> by_name;
  for (const auto& [type, objects, bytes] : by_type) {
    TypeCensus& entry = by_name[name_of(*type)];
    entry.objects += objects;
    entry.bytes += bytes;
  }
  std::vector<TypeCensus> out;
  out.reserve(by_name.size());
  for (const auto& [name, entry] : by_name) out.push_back({name, entry.objects, entry.bytes});
  std::ranges::sort(out, [](const TypeCensus& a, const TypeCensus& b) {
    return a.bytes != b.bytes ? a.bytes > b.bytes : a.type < b.type;
  });
  return out;
}

std::uint64_t Statistics::last_freed_bytes() const {
  const Locked held(mutex_);
  return last_.freed_bytes;
}

}  // namespace weft::gc::detail
