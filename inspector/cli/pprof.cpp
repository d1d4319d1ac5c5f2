// The numbers in the calls of `Encoded` are those of the fields in pprof's profile.proto.

#include "pprof.hpp"

#include <zlib.h>

#include <map>

#include "failure.hpp"
#include "profile_frames.hpp"
#include "task_text.hpp"
#include "text.hpp"

namespace weft::inspect {
namespace {

/// A protobuf message.
class Encoded {
 public:
  Encoded& number(std::uint64_t field, std::uint64_t value) {
    add_varint(field << 3);
    add_varint(value);
    return *this;
  }
  Encoded& text(std::uint64_t field, std::string_view value) {
    add_varint(field << 3 | 2);
    add_varint(value.size());
    bytes += value;
    return *this;
  }
  Encoded& message(std::uint64_t field, const Encoded& value) { return text(field, value.bytes); }

  std::string bytes;

 private:
  void add_varint(std::uint64_t value) {
    for (; value > 127; value >>= 7) bytes += static_cast<char>(value | 128);
    bytes += static_cast<char>(value);
  }
};

std::uint64_t as_nanoseconds(double seconds) {
  return static_cast<std::uint64_t>(saturate(std::chrono::duration<double>(seconds)).count());
}

class PprofWriter {
 public:
  PprofWriter(const v1::Profile& profile, const v1::Process& process) : frames_(profile) {
    string_index("");
    const bool is_alloc = profile.kind() == v1::Profile::ALLOC;
    const Encoded amount = is_alloc ? value_type("alloc_space", "bytes")
                           : profile.kind() == v1::Profile::CPU
                               ? value_type("cpu", "nanoseconds")
                               : value_type("delay", "nanoseconds");
    out_.message(1, value_type(is_alloc ? "alloc_objects" : "samples", "count")).message(1, amount);
    out_.message(11, amount).number(12, profile.period());
    out_.number(9, as_nanoseconds(process.unix_time()))
        .number(10, as_nanoseconds(profile.seconds()));
    // One mapping for all, which says that it has functions, files, lines and inlined calls.
    Encoded mapping;
    mapping.number(1, 1).number(3, UINT64_MAX).number(5, string_index(safe(process.name())));
    out_.message(3, mapping.number(7, 1).number(8, 1).number(9, 1).number(10, 1));
    for (const v1::Profile::Sample& sample : profile.samples()) add_sample(sample);
  }

  const std::string& bytes() const { return out_.bytes; }

 private:
  std::uint64_t string_index(const std::string& text) {
    const auto [entry, is_new] = strings_.try_emplace(text, strings_.size());
    if (is_new) out_.text(6, text);
    return entry->second;
  }

  Encoded value_type(const char* type, const char* unit) {
    return Encoded().number(1, string_index(type)).number(2, string_index(unit));
  }

  std::uint64_t function_id(const v1::Frame& frame) {
    const std::uint64_t name = string_index(short_function(frame));
    const std::uint64_t full_name = string_index(safe(frame.function()));
    const std::uint64_t file = string_index(safe(frame.site().file()));
    const auto [entry, is_new] =
        functions_.try_emplace({name, full_name, file}, functions_.size() + 1);
    if (is_new) {
      out_.message(
          5,
          Encoded().number(1, entry->second).number(2, name).number(3, full_name).number(4, file));
    }
    return entry->second;
  }

  std::uint64_t add_location(std::uint64_t address, std::span<const v1::Frame* const> frames) {
    Encoded location;
    location.number(1, ++locations_).number(2, 1).number(3, address);
    for (const v1::Frame* frame : frames) {
      location.message(4, Encoded().number(1, function_id(*frame)).number(2, frame->site().line()));
    }
    out_.message(4, location);
    return locations_;
  }

  std::uint64_t location_at(std::uint64_t address) {
    std::uint64_t& id = by_address_[address];
    // pprof wants an address inside the call, and not the one after it.
    if (id == 0) id = add_location(address - 1, frames_.at(address));
    return id;
  }

  std::uint64_t location_of(const v1::Frame& made_up) {
    std::uint64_t& id = by_frame_[made_up.SerializeAsString()];
    const v1::Frame* frame = &made_up;
    if (id == 0) id = add_location(0, {&frame, 1});
    return id;
  }

  void add_sample(const v1::Profile::Sample& sample) {
    Encoded out;
    for (const std::uint64_t address : sample.stack()) out.number(1, location_at(address));
    for (const v1::Site& site : sample.await_chain())
      out.number(1, location_of(frame_of_await(site)));
    if (out.bytes.empty()) {
      v1::Frame unknown;
      unknown.set_function("(no stack)");
      out.number(1, location_of(unknown));
    }
    out.number(2, sample.count()).number(2, sample.amount());
    const auto add_label = [&](const char* key, const std::string& value) {
      if (value.empty()) return;
      out.message(3, Encoded().number(1, string_index(key)).number(2, string_index(safe(value))));
    };
    add_label("task", sample.task_name());
    add_label("task_id", sample.task() != 0 ? std::to_string(sample.task()) : "");
    add_label("spawned_at", show_site(sample.spawn_site()));
    add_label("thread", sample.thread());
    add_label("wait", sample.has_wait() ? show_object(sample.wait()) : "");
    add_label("type", sample.type());
    out_.message(2, out);
  }

  const ProfileFrames frames_;
  Encoded out_;
  std::unordered_map<std::string, std::uint64_t> strings_;
  std::map<std::tuple<std::uint64_t, std::uint64_t, std::uint64_t>, std::uint64_t> functions_;
  std::uint64_t locations_ = 0;
  std::unordered_map<std::uint64_t, std::uint64_t> by_address_;
  std::unordered_map<std::string, std::uint64_t> by_frame_;
};

std::string gzipped(std::string plain) {
  constexpr int window_with_gzip_header = 15 + 16;
  constexpr int usual_memory_level = 8;
  z_stream stream{};
  if (deflateInit2(&stream, Z_DEFAULT_COMPRESSION, Z_DEFLATED, window_with_gzip_header,
                   usual_memory_level, Z_DEFAULT_STRATEGY) != Z_OK) {
    throw Failure("cannot compress the profile");
  }
  std::string packed(deflateBound(&stream, plain.size()), '\0');
  stream.next_in = reinterpret_cast<Bytef*>(plain.data());
  stream.avail_in = static_cast<uInt>(plain.size());
  stream.next_out = reinterpret_cast<Bytef*>(packed.data());
  stream.avail_out = static_cast<uInt>(packed.size());
  const bool is_whole =
      deflate(&stream, Z_FINISH) == Z_STREAM_END && stream.total_in == plain.size();
  packed.resize(stream.total_out);
  deflateEnd(&stream);
  if (!is_whole) throw Failure("cannot compress the profile");
  return packed;
}

}  // namespace

std::string to_pprof(const v1::Profile& profile, const v1::Process& process) {
  return gzipped(PprofWriter(profile, process).bytes());
}

}  // namespace weft::inspect
