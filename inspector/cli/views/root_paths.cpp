#include "text.hpp"
#include "views/views.hpp"

namespace weft::inspect {
namespace {

const char* show_root(v1::RootPaths::Path::Root root) {
  switch (root) {
    case v1::RootPaths::Path::HANDLE:
      return "a gc::Root, or a pending future";
    case v1::RootPaths::Path::SOURCE:
      return "a RootSource, RootStack or Globals";
    case v1::RootPaths::Path::SCRATCH:
      return "an object in a scratch arena";
    default:
      return "a root";
  }
}

void add_path(Page& page, const v1::RootPaths::Path& path, int number) {
  page.add_gap();
  page.add(fmt::format("  Path {} keeps {}, {}", number, show_count(path.objects(), "object"),
                       show_bytes(path.bytes())),
           Style::heading);
  page.add(fmt::format("    {}", show_root(path.root())));
  for (int index = 0; index < path.steps_size(); ++index) {
    if (path.omitted_steps() > 0 && index == path.steps_size() / 2) {
      page.add("    ... " + show_count(path.omitted_steps(), "step"), Style::faint);
    }
    const v1::RootPaths::Step& step = path.steps(index);
    page.add(fmt::format("    -> {}{} at {:#x}",
                         step.objects() > 1 ? show_count(step.objects()) + " x " : "", step.type(),
                         step.address()));
  }
}

void add_answer(Page& page, const v1::RootPaths::Answer& heap, const std::string& type) {
  constexpr int most_types_shown = 10;
  page.add_gap();
  if (!heap.error().empty()) {
    return page.add(fmt::format("Heap {}: {}", heap.heap(), heap.error()), Style::alarm);
  }
  page.add(fmt::format("Heap {}, stopped for {}", heap.heap(), show_seconds(heap.pause_seconds())),
           Style::heading);
  if (heap.matches().empty()) {
    page.add(fmt::format("  Nothing keeps a \"{}\" alive; `gc` lists the live types.", type));
  }
  for (int index = 0; index < std::min(heap.matches_size(), most_types_shown); ++index) {
    const v1::Heap::Type& match = heap.matches(index);
    page.add(fmt::format("  {} of {} reachable, {}", show_count(match.objects(), "object"),
                         match.name(), show_bytes(match.bytes())));
  }
  if (heap.matches_size() > most_types_shown) {
    page.add(
        fmt::format("  and {} smaller; --json has them", heap.matches_size() - most_types_shown));
  }
  for (int index = 0; index < heap.paths_size(); ++index)
    add_path(page, heap.paths(index), index + 1);
}

}  // namespace

void add_root_paths(Page& page, const v1::RootPaths& found, const std::string& type) {
  if (found.heaps().empty()) page.add("The program has no collected heap.");
  for (const v1::RootPaths::Answer& heap : found.heaps()) add_answer(page, heap, type);
}

}  // namespace weft::inspect
