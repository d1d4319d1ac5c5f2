#pragma once

#include <weft/reactor.hpp>

#include <nghttp2/nghttp2.h>

#include <array>
#include <map>
#include <optional>
#include <string>

namespace lisp::testing {

/// An HTTP/2 client that can have several streams open, and reset one.
class Client {
 public:
  explicit Client(const std::string& address)
      : socket(weft::net::TcpStream::connect(address).value()) {
    nghttp2_session_callbacks* callbacks = nullptr;
    nghttp2_session_callbacks_new(&callbacks);
    nghttp2_session_callbacks_set_on_header_callback(
        callbacks,
        [](auto*, auto* frame, auto* name, auto, auto* value, auto size, auto, void* self) {
          if (*name == ':')
            reply(self, frame->hd.stream_id).text.append(value, value + size) += ' ';
          return 0;
        });
    nghttp2_session_callbacks_set_on_data_chunk_recv_callback(
        callbacks, [](auto*, auto, auto id, auto* data, auto size, void* self) {
          reply(self, id).text.append(data, data + size);
          return 0;
        });
    nghttp2_session_callbacks_set_on_stream_close_callback(
        callbacks, [](auto*, auto id, auto error, void* self) {
          if (error != 0) reply(self, id).text = nghttp2_http2_strerror(error);
          reply(self, id).closed = true;
          return 0;
        });
    nghttp2_session_callbacks_set_on_frame_recv_callback(
        callbacks, [](auto*, auto* frame, void* self) {
          if (frame->hd.type == NGHTTP2_GOAWAY) static_cast<Client*>(self)->goaway = frame->goaway;
          return 0;
        });
    nghttp2_session_client_new(&session_, callbacks, this);
    nghttp2_session_callbacks_del(callbacks);
    nghttp2_submit_settings(session_, 0, nullptr, 0);
  }
  Client(const Client&) = delete;
  Client& operator=(const Client&) = delete;
  ~Client() { nghttp2_session_del(session_); }

  int start(std::string path, std::string method = "GET", std::string note = "none") {
    std::array<std::string, 10> fields{
        ":method", std::move(method), ":path",     std::move(path), ":scheme",
        "http",    ":authority",      "localhost", "note",          std::move(note)};
    std::array<nghttp2_nv, 5> headers{};
    for (std::size_t index = 0; index < headers.size(); ++index) {
      std::string& name = fields[2 * index];
      std::string& value = fields[2 * index + 1];
      headers[index] = {reinterpret_cast<std::uint8_t*>(name.data()),
                        reinterpret_cast<std::uint8_t*>(value.data()), name.size(), value.size(),
                        0};
    }
    const int id = nghttp2_submit_request(session_, nullptr, headers.data(), 5, nullptr, nullptr);
    flush();
    return id;
  }

  void reset(int id) {
    nghttp2_submit_rst_stream(session_, 0, id, NGHTTP2_CANCEL);
    flush();
  }

  /// The status and the body, or the stream's error.
  std::string finish(int id) {
    for (std::array<std::uint8_t, 4096> input{}; !replies_[id].closed; flush()) {
      const std::size_t size = socket.read(input).value();
      if (size == 0) return "connection closed";
      nghttp2_session_mem_recv(session_, input.data(), size);
    }
    return replies_[id].text;
  }

  std::string get(std::string path) { return finish(start(std::move(path))); }

  weft::net::TcpStream socket;
  std::optional<nghttp2_goaway> goaway;

 private:
  struct Reply {
    std::string text;
    bool closed = false;
  };

  static Reply& reply(void* self, int id) { return static_cast<Client*>(self)->replies_[id]; }

  void flush() {
    const std::uint8_t* data = nullptr;
    for (ssize_t size = 0; (size = nghttp2_session_mem_send(session_, &data)) > 0;) {
      socket.write_all({data, static_cast<std::size_t>(size)}).value();
    }
  }

  nghttp2_session* session_ = nullptr;
  std::map<int, Reply> replies_;
};

}  // namespace lisp::testing
