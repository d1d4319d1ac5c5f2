#include "top.hpp"

#include <algorithm>
#include <optional>
#include <thread>

#include "output.hpp"
#include "task_text.hpp"
#include "task_tree.hpp"
#include "terminal.hpp"
#include "text.hpp"
#include "views/views.hpp"

namespace weft::inspect {
namespace {

TimePoint now() { return std::chrono::steady_clock::now(); }

/// What is known of the program, and what was known one look earlier.
class Watch {
 public:
  Watch(Source& source, bool is_dump)
      : source_(source), title_(show_title(source.process(), is_dump)) {}

  void look(bool census) {
    v1::Stats stats = source_.stats();
    if (const TimePoint earlier = std::exchange(looked_at_, now()); earlier != TimePoint{}) {
      baseline_ = {stats_, std::chrono::duration<double>(looked_at_ - earlier).count()};
    }
    stats_ = std::move(stats);
    earlier_memory_ = std::exchange(memory_, source_.memory(census));
    if (now() < next_walk_) return;
    // Walking a million tasks takes seconds, and must not become the program's main load.
    constexpr int rest_per_walk = 9;
    const TimePoint began = now();
    tasks_ = source_.tasks();
    deadlocks_ = source_.deadlocks(Arguments().suspect_after);
    next_walk_ = now() + rest_per_walk * (now() - began);
  }

  Page page(int view, std::size_t width) const {
    const Baseline* baseline = baseline_ ? &*baseline_ : nullptr;
    Page page{width};
    page.add(title_ + "  " + count_by_state(tasks_), Style::heading);
    if (const std::string alarm = show_alarm(deadlocks_); !alarm.empty() && view != 'd') {
      page.add(alarm + "; press d", has_proof(deadlocks_) ? Style::alarm : Style::warning);
    }
    page.add_gap();
    if (view == 'd') add_deadlocks(page, deadlocks_);
    if (view == 'g') add_memory(page, memory_);
    if (view == 'o' || view == 's') add_workers(page, stats_, baseline);
    if (view == 'o' || view == 's' || view == 't') add_hot_tasks(page, stats_.cpu());
    if (view == 'c') add_cpu(page, stats_.cpu());
    if (view == 's') add_wake_delays(page, stats_, baseline);
    if (view == 's') add_metrics(page, stats_, baseline);
    if (view == 'o') add_heap_lines(page);
    page.add_gap();
    if (view == 'o' || view == 't') add_task_tree(page, tasks_, {}, true);
    if (view == 'o' || view == 't') add_cpu_groups(page, stats_.cpu(), false);
    return page;
  }

 private:
  void add_heap_lines(Page& page) const {
    for (const v1::Heap& heap : memory_.heaps()) {
      std::string line =
          fmt::format("Heap {}: {} live, pause p99 {}", heap.id(), show_bytes(heap.live_bytes()),
                      show_seconds(heap.pause().p99_seconds()));
      const auto earlier = std::ranges::find(earlier_memory_.heaps(), heap.id(), &v1::Heap::id);
      if (baseline_ && earlier != earlier_memory_.heaps().end()) {
        const auto per_second = [&](std::uint64_t before, std::uint64_t after) {
          return static_cast<double>(after - std::min(before, after)) / baseline_->age_seconds;
        };
        const double bytes = per_second(earlier->allocated_bytes(), heap.allocated_bytes());
        line += fmt::format(", allocating {}/s, {:.1f} collections/s",
                            show_bytes(static_cast<std::uint64_t>(bytes)),
                            per_second(earlier->collections(), heap.collections()));
      }
      page.add(line, Style::heading);
      add_stuck_collection(page, heap);
    }
  }

  Source& source_;
  std::string title_;
  v1::Stats stats_;
  std::optional<Baseline> baseline_;
  v1::Memory memory_;
  v1::Memory earlier_memory_;
  Tasks tasks_;
  v1::DeadlockReport deadlocks_;
  TimePoint looked_at_{};
  TimePoint next_walk_{};
};

}  // namespace

void run_top(Source& source, const Arguments& arguments) {
  constexpr std::string_view views = "otcdgs";
  const bool is_dump = arguments.target.is_dump();
  Watch watch(source, is_dump);
  Terminal terminal;
  int view = 'o';
  std::size_t first_row = 0;
  Page page;
  bool stale = true;
  for (TimePoint next_look = now();;) {
    if (now() >= next_look) {
      watch.look(view == 'g');
      next_look = is_dump ? TimePoint::max() : deadline_after(now(), arguments.interval);
      stale = true;
    }
    if (std::exchange(stale, false) || page.width != terminal.width()) {
      page = watch.page(view, terminal.width());
    }
    const std::size_t rows = terminal.height() - 1;
    const std::size_t hidden = page.lines.size() - std::min(rows, page.lines.size());
    first_row = std::min(first_row, hidden);
    terminal.draw(
        std::span(page.lines).subspan(first_row),
        " o overview  t tasks  c cpu  d deadlocks  g gc  s stats  q quit " +
            (first_row < hidden ? fmt::format(" {} more below ", hidden - first_row) : ""));

    const int key =
        terminal.read_key(std::chrono::ceil<std::chrono::milliseconds>(next_look - now()));
    if (key == 'q' || key == Terminal::hang_up) return;
    if (key == Terminal::down || key == 'j') ++first_row;
    if (key == Terminal::page_down || key == ' ') first_row += rows;
    if (key == Terminal::up || key == 'k') first_row -= std::min<std::size_t>(first_row, 1);
    if (key == Terminal::page_up) first_row -= std::min(first_row, rows);
    if (std::ranges::count(views, key) > 0) {
      // The other views do without the census, so it has yet to be fetched.
      if (key == 'g' && view != 'g' && !is_dump) next_look = now();
      view = key;
      first_row = 0;
      stale = true;
    }
  }
}

void run_top_as_json(Source& source, const Arguments& arguments) {
  while (print(fmt::format("{{\"stats\":{},\"memory\":{}}}\n", to_json(source.stats()),
                           to_json(source.memory(false)))) &&
         !arguments.target.is_dump()) {
    std::this_thread::sleep_for(arguments.interval);
  }
}

}  // namespace weft::inspect
