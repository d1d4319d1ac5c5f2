#pragma once

#include <weft/core/operation.hpp>
#include <weft/reactor/detail/in_flight.hpp>

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <utility>

namespace weft::reactor::detail {

class Job;

/// Each has its own threads, so that a dead name server, say, cannot hold up files.
enum class Lane : std::uint8_t { files, names, children };

struct JobTraits {
  Lane lane = Lane::files;
  /// It changes something, or uses the caller's memory. In a select it must win before it starts,
  /// and once it has started an interrupted wait stays for it. Other jobs are left to finish alone.
  bool must_finish = false;
};

/// Waits for a call that would block a worker, and so runs on a pool thread or in the kernel.
class JobOperation : public Operation {
 public:
  bool try_complete() override;
  bool enlist(Ticket ticket) noexcept final;
  void withdraw() noexcept final;
  WaitTarget describe() const final;

 protected:
  JobOperation() = default;
  JobOperation(std::string name, JobTraits traits, std::function<void()> work);
  JobOperation(JobOperation&&) = default;
  JobOperation& operator=(JobOperation&&) = default;
  ~JobOperation() = default;

  /// Nothing if the job ran, which outweighs an interruption. Rethrows what the job threw.
  std::error_code finish(Outcome outcome);

  std::shared_ptr<Job> job_;

 private:
  InFlight in_flight_;
};

/// A job that gives a `T`, once. Waiting again after that gives `Errc::closed`.
template <class T>
class [[nodiscard]] Offloaded final : public JobOperation {
 public:
  template <class Work>
  Offloaded(std::string name, JobTraits traits, Work work)
      : Offloaded(std::move(name), traits, std::move(work),
                  std::make_shared<Result<T>>(std::unexpect)) {}

  Result<T> take(Outcome outcome) {
    if (const std::error_code error = finish(outcome)) return std::unexpected(error);
    return std::exchange(*result_, std::unexpected(Errc::closed));
  }

 private:
  template <class Work>
  Offloaded(std::string name, JobTraits traits, Work work, const std::shared_ptr<Result<T>>& result)
      : JobOperation(std::move(name), traits,
                     [work = std::move(work), result] { *result = work(); }),
        result_(result) {}

  std::shared_ptr<Result<T>> result_;
};

}  // namespace weft::reactor::detail
