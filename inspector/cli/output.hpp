#pragma once

#include <string>
#include <string_view>

namespace google::protobuf {
class Message;
}

namespace weft::inspect {

/// False, with `errno` set, if it could not.
bool write_all(int descriptor, std::string_view bytes);

/// To standard output. False if the reader has gone; any other trouble throws `Failure`.
bool print(std::string_view text);

/// By protobuf's mapping, on one line, with the proto's field names and with zeros written out.
std::string to_json(const google::protobuf::Message& message);

}  // namespace weft::inspect
