#include "http2_session.hpp"

#include <nghttp2/nghttp2.h>

#include <array>
#include <new>

namespace lisp {
namespace {

constexpr std::size_t max_header_bytes = std::size_t{32} << 10;
constexpr std::size_t max_body_bytes = std::size_t{1} << 20;
constexpr std::size_t output_batch_bytes = std::size_t{64} << 10;

using Byte = std::uint8_t;

std::string_view as_chars(const Byte* bytes, std::size_t size) {
  return {reinterpret_cast<const char*>(bytes), size};
}

nghttp2_nv make_header(std::string_view name, std::string_view value) {
  const auto bytes = [](std::string_view text) {
    return reinterpret_cast<Byte*>(const_cast<char*>(text.data()));
  };
  return {bytes(name), bytes(value), name.size(), value.size(), NGHTTP2_NV_FLAG_NONE};
}

}  // namespace

struct Http2Session::Callbacks {
  /// Keeps exceptions out of nghttp2, which is C.
  static int guarded(void* self, auto action) noexcept {
    try {
      action(*static_cast<Http2Session*>(self));
      return 0;
    } catch (const std::exception&) {
      return NGHTTP2_ERR_CALLBACK_FAILURE;
    }
  }

  static int on_header(nghttp2_session* /*session*/, const nghttp2_frame* frame, const Byte* name,
                       std::size_t name_size, const Byte* value, std::size_t value_size,
                       Byte /*flags*/, void* self) {
    // A trailer must not pass for a header, which a proxy in front may have checked.
    if (frame->headers.cat != NGHTTP2_HCAT_REQUEST) return 0;
    return guarded(self, [&](Http2Session& http) {
      constexpr std::size_t overhead = 32;  // as HTTP/2 counts a field
      Stream& stream = http.streams_[frame->hd.stream_id];
      stream.header_bytes += name_size + value_size + overhead;
      const std::string_view key = as_chars(name, name_size);
      const std::string_view text = as_chars(value, value_size);
      if (stream.header_bytes > max_header_bytes) {
        stream.refusal = 431;
      } else if (key == ":method") {
        stream.request.method = text;
        stream.is_head = text == "HEAD";
      } else if (key == ":path") {
        stream.request.path = text;
      } else {
        stream.request.headers.emplace_back(key, text);
      }
    });
  }

  static int on_data(nghttp2_session* /*session*/, Byte /*flags*/, StreamId id, const Byte* data,
                     std::size_t size, void* self) {
    return guarded(self, [&](Http2Session& http) {
      Stream& stream = http.streams_.at(id);
      if (stream.request.body.size() + size > max_body_bytes) stream.refusal = 413;
      if (stream.refusal == 0) stream.request.body += as_chars(data, size);
    });
  }

  static int on_frame(nghttp2_session* /*session*/, const nghttp2_frame* frame, void* self) {
    const bool is_request = frame->hd.type == NGHTTP2_HEADERS || frame->hd.type == NGHTTP2_DATA;
    if (!is_request || (frame->hd.flags & NGHTTP2_FLAG_END_STREAM) == 0) return 0;
    return guarded(self, [id = frame->hd.stream_id](Http2Session& http) {
      Stream& stream = http.streams_.at(id);
      if (stream.refusal != 0) return http.respond(id, {stream.refusal, "Request too large\n"});
      http.events_.requests.emplace_back(id, std::move(stream.request));
    });
  }

  static int on_close(nghttp2_session* /*session*/, StreamId id, std::uint32_t /*error*/,
                      void* self) {
    return guarded(self, [&](Http2Session& http) {
      http.streams_.erase(id);
      http.events_.closed.push_back(id);
    });
  }

  static ssize_t read_body(nghttp2_session* /*session*/, StreamId /*id*/, Byte* buffer,
                           std::size_t room, std::uint32_t* flags, nghttp2_data_source* source,
                           void* /*self*/) {
    auto& stream = *static_cast<Stream*>(source->ptr);
    const std::size_t count =
        stream.response_body.copy(reinterpret_cast<char*>(buffer), room, stream.sent);
    stream.sent += count;
    if (stream.sent == stream.response_body.size()) *flags |= NGHTTP2_DATA_FLAG_EOF;
    return static_cast<ssize_t>(count);
  }
};

Http2Session::Http2Session() : session_(nullptr, nghttp2_session_del) {
  nghttp2_session_callbacks* callbacks = nullptr;
  if (nghttp2_session_callbacks_new(&callbacks) != 0) throw std::bad_alloc();
  nghttp2_session_callbacks_set_on_header_callback(callbacks, Callbacks::on_header);
  nghttp2_session_callbacks_set_on_data_chunk_recv_callback(callbacks, Callbacks::on_data);
  nghttp2_session_callbacks_set_on_frame_recv_callback(callbacks, Callbacks::on_frame);
  nghttp2_session_callbacks_set_on_stream_close_callback(callbacks, Callbacks::on_close);
  nghttp2_session* session = nullptr;
  const int error = nghttp2_session_server_new(&session, callbacks, this);
  nghttp2_session_callbacks_del(callbacks);
  if (error != 0) throw std::bad_alloc();
  session_.reset(session);
  const nghttp2_settings_entry limit{NGHTTP2_SETTINGS_MAX_CONCURRENT_STREAMS, max_streams};
  failed_ = nghttp2_submit_settings(session, NGHTTP2_FLAG_NONE, &limit, 1) != 0;
}

void Http2Session::receive(std::string_view bytes) {
  const auto* data = reinterpret_cast<const Byte*>(bytes.data());
  failed_ |= nghttp2_session_mem_recv(session_.get(), data, bytes.size()) < 0;
}

std::string Http2Session::take_output() {
  std::string output;
  while (!failed_ && output.size() < output_batch_bytes) {
    const Byte* data = nullptr;
    const ssize_t size = nghttp2_session_mem_send(session_.get(), &data);
    failed_ = size < 0;
    if (size <= 0) break;
    output += as_chars(data, static_cast<std::size_t>(size));
  }
  return output;
}

bool Http2Session::is_open() const {
  return !failed_ && (nghttp2_session_want_read(session_.get()) != 0 ||
                      nghttp2_session_want_write(session_.get()) != 0);
}

void Http2Session::respond(StreamId id, Response response) {
  const auto found = streams_.find(id);
  if (found == streams_.end()) return;
  Stream& stream = found->second;
  stream.response_body = std::move(response.body);
  const std::string status = std::to_string(response.status);
  const std::array headers{make_header(":status", status),
                           make_header("content-type", "text/plain; charset=utf-8"),
                           make_header("x-content-type-options", "nosniff")};
  const nghttp2_data_provider body{{.ptr = &stream}, Callbacks::read_body};
  const bool has_body = !stream.is_head && response.status != 204 && response.status != 304;
  failed_ |= nghttp2_submit_response(session_.get(), id, headers.data(), headers.size(),
                                     has_body ? &body : nullptr) != 0;
}

void Http2Session::refuse(StreamId id) {
  failed_ |=
      nghttp2_submit_rst_stream(session_.get(), NGHTTP2_FLAG_NONE, id, NGHTTP2_REFUSED_STREAM) != 0;
}

void Http2Session::close() {
  failed_ |= nghttp2_session_terminate_session(session_.get(), NGHTTP2_NO_ERROR) != 0;
}

}  // namespace lisp
