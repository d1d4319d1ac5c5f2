#include "machine/machine.hpp"

namespace weft::simulation {
namespace {

Config config_for(const Settings& settings) {
  return {.workers = settings.workers,
          .local_queue_size = 64,
          .max_extra_workers = settings.max_extra_workers};
}

void delete_bundles(detail::BundleQueue& bundles) {
  while (const detail::Bundle* bundle = bundles.pop()) delete bundle;
}

}  // namespace

Machine::Machine(const Settings& settings)
    : config_(config_for(settings)),
      queues(config_, {}),
      random(settings.seed),
      ledger(settings.workers) {
  while (workers.size() < settings.workers) add_worker().start_thread({});
  timeline.call_by(now() + random.between(0ms, detail::monitor_tick), monitor_);
}

Machine::~Machine() {
  delete_bundles(queues.bundles);
  for (const auto& worker : workers) delete_bundles(worker->queues.bundles);
}

Worker& Machine::add_worker() {
  workers.push_back(std::make_unique<Worker>(*this, static_cast<std::uint32_t>(workers.size())));
  queues.add_worker(workers.back()->queues);
  return *workers.back();
}

bool Machine::run_until(const std::function<bool()>& is_done, Duration limit) {
  for (const TimePoint end = now() + limit; now() < end && !is_done();) timeline.advance();
  for (const Task& task : tasks.all()) {
    if (task.wait == Task::Wait::none) continue;
    Ledger::note_wait(task, task.wait, now() - task.runnable_since);
  }
  for (const auto& worker : workers) {
    for (const auto& [due, task] : worker->timers) {
      Ledger::note_wait(*task, Task::Wait::woken, now() - due);
    }
  }
  return is_done();
}

bool Machine::finish(const Job& job, Duration limit) {
  return run_until([&] { return job.unfinished == 0; }, limit);
}

void Machine::run_for(Duration time) {
  run_until([] { return false; }, time);
}

Task& Machine::make_task(Script script, const Options& options, Task* parent, Worker& home) {
  Task& task = tasks.allocate();
  task.script = std::move(script);
  task.job = options.job ? options.job : parent->job;
  ++task.job->unfinished;
  task.bond = options.bond;
  task.parent = parent;

  detail::TaskRecord& record = task.record;
  record.join.reset(options.bond != Bond::joined);
  record.set_status(detail::TaskRecord::Status::runnable);
  record.last_worker = &home.queues;
  record.parent = parent ? &parent->record : nullptr;
  record.parent_id = parent ? parent->record.id.load() : 0;
  if (options.bond == Bond::scoped || options.priority != Priority::normal || options.worker) {
    auto extras = std::make_unique<detail::TaskExtras>();
    extras->priority = options.priority;
    if (options.worker) extras->pinned_to = &workers[*options.worker]->queues;
    // The policy asks only whether there is one.
    if (options.bond == Bond::scoped) extras->scope = reinterpret_cast<Scope*>(parent);
    record.set_extras(std::move(extras));
  }
  return task;
}

Job& Machine::start(Script script, Options options, Duration delay) {
  options.bond = Bond::detached;
  if (!options.job) options.job = &add_job();
  Task& task = make_task(std::move(script), options, nullptr, *workers.front());
  task.record.site = std::source_location::current();
  call_from_thread(delay, [this, &task] {
    ledger.became_runnable(task, Task::Wait::woken, now(), now());
    alert(detail::route_new_from_outside(queues, task.record), nullptr);
  });
  return *options.job;
}

Task& Machine::spawn(Script script, Options options, std::source_location site) {
  Task& parent = *current->running();
  Task& task = make_task(std::move(script), options, &parent, *current);
  task.record.site = site;
  if (options.bond == Bond::scoped) ++parent.children_in_scope;
  const auto wait = options.bond == Bond::detached ? Task::Wait::in_line : Task::Wait::branch;
  ledger.became_runnable(task, wait, now(), now());
  current->charge(cost::spawn);
  alert(detail::route_new(current->picker(), task.record, detail::Waker::task), current);
  return task;
}

void Machine::post(Signal& signal) {
  Task* const waiter = std::exchange(signal.waiter, nullptr);
  signal.is_set = !waiter;
  if (waiter) wake(*waiter, current, detail::Waker::task, now());
}

void Machine::wake(Task& task, Worker* waker, detail::Waker how, TimePoint since) {
  const auto wait = how == detail::Waker::driver ? Task::Wait::woken : Task::Wait::in_line;
  ledger.became_runnable(task, wait, since, now());
  alert(waker ? detail::route_woken(waker->picker(), task.record, how)
              : detail::route_woken_from_outside(queues, task.record),
        waker);
}

void Machine::wake_from_thread(Task& task, Duration delay) {
  call_from_thread(delay, [this, &task] { wake(task, nullptr, detail::Waker::driver, now()); });
}

void Machine::end(Task& task, Worker& worker) {
  task.record.set_status(detail::TaskRecord::Status::finished);
  task.has_ended = true;
  --task.job->width;
  if (--task.job->unfinished == 0) task.job->finished_at = now();
  const bool ends_scope = task.bond == Bond::scoped && --task.parent->children_in_scope == 0 &&
                          std::exchange(task.parent->awaits_scope, false);
  if (ends_scope || task.is_being_joined) {
    wake(*task.parent, &worker, detail::Waker::ending_task, now());
  }
  if (task.bond != Bond::joined) tasks.free(task);
}

void Machine::call_from_thread(Duration delay, std::function<void()> call) {
  calls_from_threads_.emplace(now() + delay, std::move(call));
  timeline.call_by(now() + delay, *this);
}

void Machine::act() {
  calls_from_threads_.extract(calls_from_threads_.begin()).mapped()();
  if (!calls_from_threads_.empty()) timeline.call_by(calls_from_threads_.begin()->first, *this);
}

void Machine::alert(detail::Alert alert, Worker* from) {
  using Whom = detail::Alert::Whom;
  if (alert.whom == Whom::nobody) return;
  if (alert.whom == Whom::thief) return look_for_thief(*from);
  if (alert.whom == Whom::anybody) return wake_any();
  Worker& worker = *workers[alert.worker];
  if (worker.is_sound_asleep()) return worker.signal();
  if (alert.whom == Whom::worker_or_thief && !worker.queues.idle) look_for_thief(worker);
}

Worker* Machine::find_sleeper() {
  for (std::size_t index = 0; sleepers > 0 && index < config_.workers; ++index) {
    if (workers[index]->is_sound_asleep()) return workers[index].get();
  }
  return nullptr;
}

void Machine::wake_any() {
  if (Worker* sleeper = find_sleeper()) sleeper->signal();
}

void Machine::look_for_thief(Worker& victim) {
  if (!victim.queues.offer.is_calling()) return;
  if (Worker* sleeper = searchers == 0 ? find_sleeper() : nullptr) {
    victim.queues.offer.called_thief();
    sleeper->set_searching(true);
    sleeper->signal();
  }
}

}  // namespace weft::simulation
