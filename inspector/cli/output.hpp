#pragma once

#include <cstdio>
#include <string>
#include <string_view>

namespace google::protobuf {
class Message;
}

namespace weft::inspect {

/// To standard output. False if the reader has gone; any other trouble throws `Failure`.
bool print(std::string_view text);

/// By protobuf's mapping, on one line, with the proto's field names and with zeros written out.
std::string to_json(const google::protobuf::Message& message);

/// A file that appears under its name only once it is whole, for its owner alone to read. "-",
/// devices and pipes are written as they are. Throws `Failure`.
class OutputFile {
 public:
  explicit OutputFile(std::string path);
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  void write(std::string_view bytes);
  void commit();

 private:
  void flush();
  [[noreturn]] void fail() const;

  std::string path_;
  std::string draft_path_;
  std::string pending_;
  int descriptor_ = -1;
};

}  // namespace weft::inspect
