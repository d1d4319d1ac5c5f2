#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "last_act.hpp"

namespace weft::inspect {

/// A file that appears under its name, or where that links to, only once it is whole and on disk,
/// for its owner alone to read. "-", devices and pipes are written as they are. Throws `Failure`.
class OutputFile {
 public:
  explicit OutputFile(std::string path);
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  /// By any name, such as /dev/stdout.
  bool is_standard_output() const { return is_standard_output_; }
  bool is_terminal() const;

  void write(std::string_view bytes);
  void commit();

 private:
  void flush();

  std::string path_;
  bool is_standard_output_;
  std::string destination_;
  std::string draft_path_;
  /// Set while there is a draft.
  std::optional<LastAct> remove_draft_;
  std::string pending_;
  int descriptor_ = -1;
};

}  // namespace weft::inspect
