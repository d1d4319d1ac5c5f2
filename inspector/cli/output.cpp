#include "output.hpp"

#include <fcntl.h>
#include <google/protobuf/util/json_util.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>

#include "failure.hpp"
#include "text.hpp"

namespace weft::inspect {
namespace {

bool write_all(int descriptor, std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t written = ::write(descriptor, bytes.data(), bytes.size());
    if (written < 0 && errno != EINTR) return false;
    if (written > 0) bytes.remove_prefix(static_cast<std::size_t>(written));
  }
  return true;
}

}  // namespace

bool print(std::string_view text) {
  if (write_all(STDOUT_FILENO, text)) return true;
  if (errno == EPIPE) return false;
  throw Failure(fmt::format("cannot write the output: {}", std::strerror(errno)));
}

std::string to_json(const google::protobuf::Message& message) {
  google::protobuf::util::JsonPrintOptions options;
  options.always_print_primitive_fields = true;
  options.preserve_proto_field_names = true;
  std::string json;
  const auto status = google::protobuf::util::MessageToJsonString(message, &json, options);
  if (!status.ok()) throw Failure("cannot write JSON: " + safe(status.ToString()));
  return json;
}

OutputFile::OutputFile(std::string path) : path_(std::move(path)) {
  struct stat status{};
  if (path_ == "-") {
    descriptor_ = dup(STDOUT_FILENO);
  } else if (lstat(path_.c_str(), &status) == 0 && !S_ISREG(status.st_mode)) {
    descriptor_ = open(path_.c_str(), O_WRONLY | O_TRUNC | O_CLOEXEC);
  } else {
    draft_path_ = path_ + ".XXXXXX";
    descriptor_ = mkostemp(draft_path_.data(), O_CLOEXEC);
  }
  if (descriptor_ < 0) fail();
}

OutputFile::~OutputFile() {
  close(descriptor_);
  if (!draft_path_.empty()) unlink(draft_path_.c_str());
}

void OutputFile::write(std::string_view bytes) {
  constexpr std::size_t worth_a_call = 64 << 10;
  pending_ += bytes;
  if (pending_.size() >= worth_a_call) flush();
}

void OutputFile::commit() {
  flush();
  if (!draft_path_.empty() && std::rename(draft_path_.c_str(), path_.c_str()) != 0) fail();
  draft_path_.clear();
}

void OutputFile::flush() {
  if (!write_all(descriptor_, pending_) && errno != EPIPE) fail();
  pending_.clear();
}

void OutputFile::fail() const {
  const char* why = std::strerror(errno);
  throw Failure(fmt::format("cannot write {}: {}", safe(path_), why));
}

}  // namespace weft::inspect
