#include "profiler/sample_table.hpp"

#include <weft/core/cpu_accounting.hpp>

namespace weft::inspector::detail {

SampleTable::Totals& SampleTable::totals_of(v1::Profile::Sample sample) {
  constexpr std::size_t most_with_ids = 100'000;
  constexpr std::size_t most_bytes = 64 << 20;
  constexpr std::size_t bytes_per_entry = 100;
  std::string key = sample.SerializeAsString();
  if (totals_.size() >= most_with_ids && !totals_.contains(key)) {
    sample.clear_task();
    sample.set_task_name(weft::detail::without_numbers(sample.task_name()));
    if (sample.has_wait()) {
      sample.mutable_wait()->clear_object();
      sample.mutable_wait()->set_name(weft::detail::without_numbers(sample.wait().name()));
    }
    key = sample.SerializeAsString();
  }
  if (bytes_ >= most_bytes && !totals_.contains(key)) {
    sample.Clear();
    sample.set_task_name("(no room for more samples)");
    key = sample.SerializeAsString();
  }
  const auto [entry, is_new] = totals_.try_emplace(std::move(key));
  if (is_new) bytes_ += entry->first.size() + bytes_per_entry;
  return entry->second;
}

void SampleTable::send(Parts<v1::Profile>& reply) const {
  for (const auto& [key, totals] : totals_) {
    v1::Profile::Sample& sample = *reply->add_samples();
    sample.ParseFromString(key);
    sample.set_count(totals.count);
    sample.set_amount(totals.amount);
    reply.added(sample);
  }
  reply.send();
}

v1::Profile::Sample sample_of(TaskId task, std::string_view name, const SourceSite& spawn_site,
                              std::span<const std::uintptr_t> stack) {
  v1::Profile::Sample sample;
  sample.set_task(task);
  sample.set_task_name(wire_text(name));
  if (!spawn_site.file.empty()) fill(*sample.mutable_spawn_site(), spawn_site);
  sample.mutable_stack()->Add(stack.begin(), stack.end());
  return sample;
}

}  // namespace weft::inspector::detail
