#include "output_file.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <filesystem>

#include "failure.hpp"
#include "output.hpp"

namespace weft::inspect {
namespace {

bool names_standard_output(const std::string& path) {
  struct stat named{};
  struct stat output{};
  return path == "-" || (stat(path.c_str(), &named) == 0 && fstat(STDOUT_FILENO, &output) == 0 &&
                         named.st_dev == output.st_dev && named.st_ino == output.st_ino);
}

/// The file that a draft would be renamed to; empty if `path` must be opened as it is.
std::string file_to_replace(const std::string& path) {
  struct stat status{};
  if (lstat(path.c_str(), &status) != 0) return path;
  // The kernel follows the link first, so its rules about other users' links still hold.
  if (stat(path.c_str(), &status) != 0 || !S_ISREG(status.st_mode)) return {};
  std::error_code has_no_name;
  return std::filesystem::canonical(path, has_no_name);
}

}  // namespace

OutputFile::OutputFile(std::string path)
    : path_(std::move(path)), is_standard_output_(names_standard_output(path_)) {
  if (is_standard_output_) {
    descriptor_ = dup(STDOUT_FILENO);
  } else if (destination_ = file_to_replace(path_); destination_.empty()) {
    descriptor_ = open(path_.c_str(), O_WRONLY | O_TRUNC | O_CLOEXEC | O_NOCTTY);
  } else {
    // Its own name is short, since the destination's may be as long as names can be.
    draft_path_ = std::filesystem::path(destination_).replace_filename("weft-draft-XXXXXX");
    remove_draft_.emplace([this] { unlink(draft_path_.c_str()); });
    descriptor_ = mkostemp(draft_path_.data(), O_CLOEXEC);
  }
  if (descriptor_ < 0) fail_to("write", path_);
}

OutputFile::~OutputFile() {
  close(descriptor_);
  if (remove_draft_) unlink(draft_path_.c_str());
}

bool OutputFile::is_terminal() const { return isatty(descriptor_) != 0; }

void OutputFile::write(std::string_view bytes) {
  constexpr std::size_t worth_a_call = 64 << 10;
  pending_ += bytes;
  if (pending_.size() >= worth_a_call) flush();
}

void OutputFile::commit() {
  flush();
  if (!remove_draft_) return;
  // Some file systems tell of a full disk only now, and a crash must not leave the name empty.
  if (fsync(descriptor_) != 0 && errno != EINVAL) fail_to("write", path_);
  if (std::rename(draft_path_.c_str(), destination_.c_str()) != 0) fail_to("write", path_);
  remove_draft_.reset();
}

void OutputFile::flush() {
  if (is_standard_output_) {
    print(pending_);
  } else if (!write_all(descriptor_, pending_)) {
    fail_to("write", path_);
  }
  pending_.clear();
}

}  // namespace weft::inspect
