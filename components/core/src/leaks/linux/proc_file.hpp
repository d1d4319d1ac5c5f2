#pragma once

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <string>
#include <system_error>

namespace weft::detail {

/// A file of /proc, open for reading.
class ProcFile {
 public:
  explicit ProcFile(const char* path) : number_(open(path, O_RDONLY | O_CLOEXEC)) {
    if (number_ >= 0) return;
    const int error = errno;
    throw std::system_error(error, std::system_category(),
                            std::string("weft: finding leaks needs to read ") + path);
  }
  ProcFile(const ProcFile&) = delete;
  ProcFile& operator=(const ProcFile&) = delete;
  ~ProcFile() { close(number_); }

  int number() const noexcept { return number_; }

 private:
  int number_;
};

}  // namespace weft::detail
