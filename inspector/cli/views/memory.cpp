#include <algorithm>

#include "table.hpp"
#include "text.hpp"
#include "views/views.hpp"

namespace weft::inspect {
namespace {

void add_figures(Page& page, const v1::Heap& heap) {
  constexpr std::uint64_t no_limit = std::numeric_limits<std::uint64_t>::max();
  page.add(fmt::format("  live         {} in {}, as of the last collection",
                       show_bytes(heap.live_bytes()), show_count(heap.live_objects(), "object")));
  if (heap.unbarriered_bytes() > 0) {
    page.add(
        fmt::format("               {} of it has no write barrier, and is traced in every pause",
                    show_bytes(heap.unbarriered_bytes())));
  }
  const bool limited = heap.limit_bytes() != 0 && heap.limit_bytes() != no_limit;
  page.add(fmt::format("  committed    {}, external {}, limit {}",
                       show_bytes(heap.committed_bytes()), show_bytes(heap.external_bytes()),
                       limited ? show_bytes(heap.limit_bytes()) : "none"));
  page.add(fmt::format("  allocated    {} in all, freed {}", show_bytes(heap.allocated_bytes()),
                       show_bytes(heap.freed_bytes())));
  page.add(fmt::format(
      "  collections  {}: {} by growth, {} by request, {} at the limit, {} by stress",
      show_count(heap.collections()), show_count(heap.collections_by_growth()),
      show_count(heap.collections_by_request()), show_count(heap.collections_by_limit()),
      show_count(heap.collections_by_stress())));
  page.add(fmt::format("  paused       {} in all; {} attached",
                       show_seconds(heap.total_pause_seconds()),
                       show_count(heap.attached_threads(), "thread")));
}

void add_percentiles(Page& page, const v1::Heap& heap) {
  Table table({{"PHASE", Table::Fit::left}, {"P50"}, {"P90"}, {"P99"}, {"MAX"}});
  const auto add = [&](const char* phase, const v1::Heap::Percentiles& times) {
    table.add({phase, show_seconds(times.p50_seconds()), show_seconds(times.p90_seconds()),
               show_seconds(times.p99_seconds()), show_seconds(times.max_seconds())});
  };
  add("whole pause", heap.pause());
  add("to safepoint", heap.to_safepoint());
  add("mark", heap.mark());
  add("sweep", heap.sweep());
  page.add_gap();
  table.append_to(page, 2);
}

void add_kinds(Page& page, const v1::Heap& heap) {
  Table table({{"KIND", Table::Fit::left},
               {"COUNT"},
               {"TOTAL"},
               {"P50"},
               {"P99"},
               {"MAX"},
               {"", Table::Fit::shrink}});
  const auto add = [&](const char* kind, const v1::Heap::Delays& delays, std::string note) {
    const v1::Heap::Percentiles& times = delays.percentiles();
    table.add({kind, show_count(delays.count()), show_seconds(delays.total_seconds()),
               show_seconds(times.p50_seconds()), show_seconds(times.p99_seconds()),
               show_seconds(times.max_seconds()), std::move(note)});
  };
  add("young", heap.young(), "");
  add("incremental", heap.incremental(),
      heap.incremental().count() > 0 ? show_count(heap.incremental_cycles(), "whole cycle") : "");
  add("full", heap.full(),
      heap.fallbacks() > 0 ? show_count(heap.fallbacks()) + " since short ones fell behind" : "");
  if (heap.cleanup().count() > 0) add("cleanup", heap.cleanup(), "no pause: one thread each");
  page.add_gap();
  table.append_to(page, 2);
}

std::string show_kind(const v1::Collection& cycle) {
  if (cycle.kind() == v1::Collection::KIND_UNSPECIFIED) return "full";
  return show_enum(v1::Collection::Kind_Name(cycle.kind())) + (cycle.is_fallback()  ? ", fallback"
                                                               : cycle.ends_cycle() ? ", last"
                                                                                    : "");
}

void add_recent(Page& page, const v1::Heap& heap) {
  constexpr int most_shown = 8;
  Table table({{"CYCLE"},
               {"AGO"},
               {"KIND", Table::Fit::left},
               {"CAUSE", Table::Fit::left},
               {"STOP"},
               {"MARK"},
               {"SWEEP"},
               {"MARKERS"},
               {"LIVE"},
               {"FREED"}});
  for (int index = std::max(heap.recent_size() - most_shown, 0); index < heap.recent_size();
       ++index) {
    const v1::Collection& cycle = heap.recent(index);
    table.add({show_count(cycle.number()), show_seconds(cycle.age_seconds()), show_kind(cycle),
               cycle.is_idle() ? "idle" : show_enum(v1::Collection::Cause_Name(cycle.cause())),
               show_seconds(cycle.to_safepoint_seconds()), show_seconds(cycle.mark_seconds()),
               show_seconds(cycle.sweep_seconds()), show_count(cycle.markers()),
               show_bytes(cycle.live_bytes()), show_bytes(cycle.freed_bytes())});
  }
  page.add_gap();
  table.append_to(page, 2);
}

void add_census(Page& page, const v1::Heap& heap) {
  constexpr int most_shown = 20;
  Table table({{"BYTES"}, {"OBJECTS"}, {"TYPE", Table::Fit::shrink}});
  for (int index = 0; index < std::min(heap.census_size(), most_shown); ++index) {
    const v1::Heap::Type& type = heap.census(index);
    table.add({show_bytes(type.bytes()), show_count(type.objects()), type.name()});
  }
  page.add_gap();
  table.append_to(page, 2);
  if (heap.census_size() > most_shown) {
    page.add(fmt::format("  and {} smaller; --json has them", heap.census_size() - most_shown));
  }
}

}  // namespace

void add_histogram(Page& page, const char* title, const Buckets& buckets) {
  constexpr double longest_bar = 40;
  constexpr double unbounded = 1e9;
  std::uint64_t most = 1;
  for (const auto& bucket : buckets) most = std::max(most, bucket.count());
  Table table({{title}, {"COUNT"}, {"", Table::Fit::shrink}});
  for (const auto& bucket : buckets) {
    if (bucket.count() == 0) continue;
    const double bar =
        longest_bar * static_cast<double>(bucket.count()) / static_cast<double>(most);
    table.add({bucket.up_to_seconds() > unbounded ? "longer" : show_seconds(bucket.up_to_seconds()),
               show_count(bucket.count()),
               std::string(static_cast<std::size_t>(std::max(bar, 1.0)), '#')});
  }
  page.add_gap();
  table.append_to(page, 2);
}

void add_stuck_collection(Page& page, const v1::Heap& heap) {
  // Every collection waits a moment.
  constexpr double noteworthy = 0.01;
  if (heap.stopping_seconds() < noteworthy) return;
  page.add(fmt::format("  A collection has waited {} for a safepoint in:",
                       show_seconds(heap.stopping_seconds())),
           Style::alarm);
  for (const std::string& thread : heap.not_stopped()) page.add("    " + thread, Style::warning);
}

void add_memory(Page& page, const v1::Memory& memory) {
  if (memory.heaps().empty()) page.add("The program has no collected heap.");
  for (const v1::Heap& heap : memory.heaps()) {
    page.add_gap();
    page.add(fmt::format("Heap {}", heap.id()), Style::heading);
    add_stuck_collection(page, heap);
    add_figures(page, heap);
    if (heap.collections() > 0) add_percentiles(page, heap);
    if (heap.collections() > 0 && heap.has_full()) add_kinds(page, heap);
    add_histogram(page, "PAUSE UP TO", heap.pause_histogram());
    add_recent(page, heap);
    add_census(page, heap);
  }
  if (!memory.has_jemalloc()) return;
  const v1::Jemalloc& figures = memory.jemalloc();
  Table table({{"ALLOCATED"}, {"ACTIVE"}, {"METADATA"}, {"RESIDENT"}, {"MAPPED"}, {"RETAINED"}});
  table.add({show_bytes(figures.allocated_bytes()), show_bytes(figures.active_bytes()),
             show_bytes(figures.metadata_bytes()), show_bytes(figures.resident_bytes()),
             show_bytes(figures.mapped_bytes()), show_bytes(figures.retained_bytes())});
  page.add_gap();
  page.add("jemalloc", Style::heading);
  table.append_to(page, 2);
}

}  // namespace weft::inspect
