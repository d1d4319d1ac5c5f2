#include <weft/core/detail/diagnostics.hpp>
#include <weft/core/detail/settings.hpp>
#include <weft/core/detail/thread_state.hpp>
#include <weft/core/flight_recorder.hpp>
#include <weft/runtime/watchdog.hpp>

#include <condition_variable>
#include <mutex>
#include <set>
#include <stdexcept>
#include <thread>
#include <utility>

namespace weft::watchdog {
namespace {

/// Nothing if the watchdog is turned off.
std::optional<Duration> threshold_of(const Options& options) {
  constexpr Duration least = std::chrono::milliseconds(1);
  constexpr Duration most = std::chrono::days(365);
  constexpr detail::SettingName name{"watchdog::Options::threshold", "WEFT_WATCHDOG_THRESHOLD"};
  if (!options.threshold && detail::is_turned_off(name.variable)) return std::nullopt;
  return detail::resolve_duration(name, options.threshold, least, most)
      .value_or(std::chrono::seconds(30));
}

class Watchdog final : public Plugin {
 public:
  explicit Watchdog(Options options)
      : threshold_(threshold_of(options)),
        on_deadlock_(std::move(options.on_deadlock)),
        trace_file_(detail::resolve_text("WEFT_WATCHDOG_TRACE", options.trace_file)),
        aborts_on_hang_(detail::resolve_flag("WEFT_WATCHDOG_ABORT_ON_HANG", options.abort_on_hang)
                            .value_or(false)),
        on_hang_(std::move(options.on_hang)) {}

  std::string_view name() const noexcept override { return "watchdog"; }

  void start(PluginHost& /*host*/) override {
    const std::lock_guard held(mutex_);
    if (watching_) throw std::logic_error("weft: a watchdog serves one scheduler at a time");
    if (threshold_ && !trace_file_.empty()) recorder_.emplace();
    if (threshold_) thread_ = std::thread([this] { watch(); });
    watching_ = true;
  }

  void stop() noexcept override {
    std::unique_lock held(mutex_);
    watching_ = false;
    std::thread thread = std::move(thread_);
    held.unlock();
    changed_.notify_all();
    if (thread.joinable()) thread.join();
    recorder_.reset();
  }

 private:
  /// A task, and which of its waits.
  using Wait = std::pair<TaskId, std::uint32_t>;

  void watch() {
    detail::name_service_thread("weft-watchdog");
    for (std::set<Wait> known; rest();) known = check(known);
  }

  /// False once it should stop.
  bool rest() {
    std::unique_lock held(mutex_);
    return !changed_.wait_for(held, *threshold_ / 4, [&] { return !watching_; });
  }

  /// Returns the deadlocks and hangs that there are now, each by its first wait.
  std::set<Wait> check(const std::set<Wait>& known) const {
    std::set<Wait> found;
    bool has_saved = false;
    const auto is_new = [&](const TaskSnapshot& task) {
      const Wait first(task.id, task.wait_sequence);
      found.insert(first);
      if (known.contains(first)) return false;
      if (!std::exchange(has_saved, true)) save_trace();
      return true;
    };
    const DeadlockReport report =
        find_deadlocks({.older_than = *threshold_,
                        .suspect_after = on_hang_ ? threshold_ : std::nullopt,
                        .hangs = on_hang_ || aborts_on_hang_});
    for (const Deadlock& deadlock : report.proven) {
      if (!is_new(deadlock.cycle[0])) continue;
      on_deadlock_ ? on_deadlock_(deadlock) : detail::report(deadlock.message());
    }
    bool must_abort = !report.proven.empty() && !on_deadlock_;
    for (const Hang& hang : report.hangs) {
      if (hang.evidence == Hang::Evidence::cycle || hang.verdict() > Hang::Verdict::likely)
        continue;
      if (is_new(hang.tasks[0]) && on_hang_) on_hang_(hang);
      if (!aborts_on_hang_ || hang.verdict() != Hang::Verdict::proven) continue;
      detail::report(hang.message());
      must_abort = true;
    }
    if (must_abort) detail::fatal("the watchdog ends a deadlocked program");
    return found;
  }

  void save_trace() const {
    if (!recorder_) return;
    const Result<void> saved = recorder_->save(trace_file_);
    const std::string file = detail::in_quotes(trace_file_);
    detail::report(saved ? "the watchdog has saved the latest trace events in " + file
                         : "the watchdog cannot write " + file + ": " + saved.error().message());
  }

  std::optional<Duration> threshold_;
  std::function<void(const Deadlock&)> on_deadlock_;
  std::string trace_file_;
  bool aborts_on_hang_;
  std::function<void(const Hang&)> on_hang_;
  std::optional<FlightRecorder> recorder_;
  std::mutex mutex_;
  std::condition_variable changed_;
  // Both are under `mutex_`.
  bool watching_ = false;
  std::thread thread_;
};

}  // namespace

std::shared_ptr<Plugin> plugin(Options options) {
  return std::make_shared<Watchdog>(std::move(options));
}

}  // namespace weft::watchdog
