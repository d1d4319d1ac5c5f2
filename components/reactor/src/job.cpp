#include "job.hpp"

#include <weft/core/wait.hpp>

#include "lanes.hpp"

namespace weft::reactor::detail {
namespace {

class FunctionJob final : public Job {
 public:
  FunctionJob(std::string name, JobTraits traits, std::function<void()> work) noexcept
      : Job(traits), name_(std::move(name)), work_(std::move(work)) {}

  std::string describe() const override { return name_; }

 private:
  void run() override { work_(); }

  const std::string name_;
  std::function<void()> work_;
};

/// Waits for a job that is under way.
class JobEnd final : public JobOperation {
 public:
  explicit JobEnd(std::shared_ptr<Job> job) noexcept { job_ = std::move(job); }
  void take(Outcome /*outcome*/) const noexcept {}
};

}  // namespace

bool Job::enlist(Ticket ticket) noexcept {
  {
    const Locked held(mutex_);
    if (state_ == State::done) return false;
    ticket_ = ticket;
    if (state_ != State::fresh) return true;
    state_ = State::queued;
  }
  dispatch();
  return true;
}

bool Job::withdraw() noexcept {
  const Locked held(mutex_);
  ticket_.reset();
  return state_ == State::running && traits_.must_finish;
}

std::error_code Job::outcome() const {
  if (exception_) std::rethrow_exception(exception_);
  return refusal_;
}

void Job::dispatch() noexcept {
  const Result<void> posted = run_in_pool(traits_.lane, [self = shared_from_this()] {
    if (self->begin()) self->run_and_end();
  });
  if (!posted) give_up(posted.error());
}

void Job::continue_in_pool() noexcept {
  const Result<void> posted =
      run_in_pool(traits_.lane, [self = shared_from_this()] { self->run_and_end(); });
  if (!posted) give_up(posted.error());
}

bool Job::begin() noexcept {
  const Locked held(mutex_);
  bool wanted = ticket_.has_value();
  if (wanted && traits_.must_finish && !ticket_->is_alone()) {
    wanted = is_claimed_ = ticket_->claim(Outcome::retry);
  }
  state_ = wanted ? State::running : State::fresh;
  return wanted;
}

void Job::run_and_end() noexcept {
  try {
    run();
  } catch (...) {
    exception_ = std::current_exception();
  }
  end();
}

void Job::give_up(std::error_code why) noexcept {
  refusal_ = why;
  end();
}

void Job::end() noexcept {
  Locked held(mutex_);
  state_.store(State::done, std::memory_order_release);
  std::optional<Ticket> ticket = std::exchange(ticket_, std::nullopt);
  if (!ticket || !(is_claimed_ || ticket->claim(Outcome::retry))) return;
  held.unlock();
  ticket->wake();
}

JobOperation::JobOperation(std::string name, JobTraits traits, std::function<void()> work)
    : job_(std::make_shared<FunctionJob>(std::move(name), traits, std::move(work))) {}

bool JobOperation::try_complete() {
  in_flight_.end();
  return job_->is_done();
}

bool JobOperation::enlist(Ticket ticket) noexcept {
  if (!job_) return false;
  in_flight_.begin();
  if (job_->enlist(ticket)) return true;
  in_flight_.end();
  return false;
}

void JobOperation::withdraw() noexcept {
  in_flight_.end();
  if (job_->withdraw()) wait_shielded(JobEnd(job_));
}

WaitTarget JobOperation::describe() const { return {WaitKind::io, job_.get(), job_->describe()}; }

std::error_code JobOperation::finish(Outcome outcome) {
  return job_->is_done() ? job_->outcome() : to_error(outcome);
}

}  // namespace weft::reactor::detail
