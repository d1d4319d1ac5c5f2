#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <string>
#include <utility>
#include <vector>

struct nghttp2_session;

namespace lisp {

struct Request {
  std::string method;
  std::string path;
  std::vector<std::pair<std::string, std::string>> headers;
  std::string body;
};

struct Response {
  int status = 200;
  std::string body{};
};

using StreamId = std::int32_t;

/// The server's side of one HTTP/2 connection: bytes in, bytes out, and no I/O or weft.
class Http2Session {
 public:
  static constexpr std::size_t max_streams = 128;

  /// What happened since it was last taken.
  struct Events {
    std::vector<std::pair<StreamId, Request>> requests;
    std::vector<StreamId> closed;
  };

  Http2Session();
  Http2Session(const Http2Session&) = delete;
  Http2Session& operator=(const Http2Session&) = delete;

  void receive(std::string_view bytes);
  Events take_events() { return std::exchange(events_, {}); }
  /// The next bytes to send; empty if there are none.
  std::string take_output();
  bool is_open() const;

  /// Does nothing if the stream has closed.
  void respond(StreamId id, Response response);
  /// Tells the client that it may try again.
  void refuse(StreamId id);
  /// Tells the client which of its requests were seen, and sends nothing after that.
  void close();

 private:
  struct Callbacks;
  struct Stream {
    Request request;
    std::size_t header_bytes = 0;
    int refusal = 0;  ///< A status, if the request is too large.
    bool is_head = false;
    std::string response_body;
    std::size_t sent = 0;
  };

  std::map<StreamId, Stream> streams_;
  Events events_;
  bool failed_ = false;
  std::unique_ptr<nghttp2_session, void (*)(nghttp2_session*)> session_;
};

}  // namespace lisp
