#pragma once

#include "backend/ring.hpp"
#include "fd.hpp"
#include "job.hpp"

namespace weft::reactor::detail {

/// One read, write or sync of a file: in the kernel if the back end takes it, else in the pool.
class FileJob : public Job, protected Request {
 public:
  struct Task {
    Kind kind;
    int fd;
    io::Bytes memory;
    std::uint64_t offset;
    /// Go on after a short count.
    bool whole;
    bool appends;
  };

  /// `keep_open` is held until the work is done, or else the job is gone.
  FileJob(const Task& task, std::shared_ptr<const void> keep_open) noexcept;

  // Once it is done.
  std::size_t transferred() const noexcept { return transferred_; }
  std::error_code error() const noexcept { return error_; }

  std::string describe() const override;

 private:
  void dispatch() noexcept override;
  void run() override;
  void on_done(int result) noexcept override;
  /// False if there is more to do.
  bool record(Result<std::size_t> count) noexcept;

  std::shared_ptr<const void> keep_open_;
  std::shared_ptr<Job> self_;  // while the back end has it
  const bool whole_;
  const bool appends_;
  std::size_t transferred_ = 0;
  std::error_code error_;
};

/// What the page cache has, into the memory of a read. 0 says nothing: some kernels answer so for
/// pages that are not cached.
std::size_t read_if_cached(int fd, io::Bytes memory, std::uint64_t offset) noexcept;

/// Does it on the calling thread, with one system call.
Result<std::size_t> perform_blocking(const Request& request, bool appends) noexcept;

}  // namespace weft::reactor::detail
