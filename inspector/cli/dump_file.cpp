#include "dump_file.hpp"

#include <weft/inspector/v1/dump.pb.h>
#include <weft/core/detail/settings.hpp>

#include <algorithm>
#include <array>
#include <fstream>
#include <iostream>
#include <map>
#include <tuple>

#include "failure.hpp"
#include "text.hpp"

namespace weft::inspect {
namespace {

constexpr std::string_view dump_magic = "weft-dump ";
constexpr std::uint64_t dump_version = 1;

/// Stacks cost ten times what tasks do, so a large program gives a few of each sort of task.
class StackSample {
 public:
  void consider(const v1::Task& task) {
    constexpr std::size_t always = 500;
    constexpr std::size_t of_each_sort = 4;
    constexpr std::size_t most = 5000;
    if (task.waits().empty() || ids.size() == most) return;
    const auto sort = std::tuple(std::hash<std::string>()(task.spawn_site().file()),
                                 task.spawn_site().line(), task.waits(0).kind());
    if (++seen_[sort] <= of_each_sort || ids.size() < always) ids.push_back(task.id());
  }

  std::vector<std::uint64_t> ids;

 private:
  std::map<std::tuple<std::size_t, std::uint32_t, int>, std::size_t> seen_;
};

class DumpReader {
 public:
  explicit DumpReader(const std::string& path)
      : name_(path == "-" ? "standard input" : safe(path)), in_(path == "-" ? std::cin : file_) {
    if (path != "-") file_.open(path, std::ios::binary);
    if (!in_ || (in_.peek(), in_.bad())) fail_to("read", name_);
    if (in_.eof()) throw Failure(name_ + " is empty");
    std::array<char, 32> first_line{};
    in_.getline(first_line.data(), first_line.size());
    const std::string_view header = first_line.data();
    const auto version = header.starts_with(dump_magic)
                             ? detail::parse_count(header.substr(dump_magic.size()))
                             : std::nullopt;
    if (!version) throw Failure(name_ + " is not a weft dump");
    if (*version != dump_version) {
      throw Failure(
          fmt::format("{} is a dump of version {}, and this weft-inspect reads version {}", name_,
                      *version, dump_version));
    }
  }

  /// False at the end.
  bool next(v1::DumpRecord& record) {
    std::size_t size = 0;
    int shift = 0;
    for (const char byte : read(4)) {
      size |= std::size_t{static_cast<unsigned char>(byte)} << std::exchange(shift, shift + 8);
    }
    const google::protobuf::LogSilencer we_say_it_better;
    const bool whole = record.ParseFromString(read(size));
    if (!whole || (record.has_end() && record.end().records() != records_)) {
      throw Failure(fmt::format("{} is damaged, at record {}", name_, records_ + 1));
    }
    if (record.has_end() && in_.peek() != EOF) {
      throw Failure(name_ + " is damaged: more follows the end of the dump");
    }
    ++records_;
    return !record.has_end();
  }

 private:
  // In steps, so that a damaged size cannot ask for more memory than the file has bytes.
  std::string read(std::size_t size) {
    constexpr std::size_t longest_step = 1 << 20;
    std::string bytes;
    while (bytes.size() < size) {
      const std::size_t step = std::min(size - bytes.size(), longest_step);
      bytes.resize(bytes.size() + step);
      if (!in_.read(&bytes[bytes.size() - step], static_cast<std::streamsize>(step))) {
        if (in_.bad()) fail_to("read", name_);
        throw Failure(
            fmt::format("{} is truncated, after {}", name_, show_count(records_, "record")));
      }
    }
    return bytes;
  }

  std::string name_;
  std::ifstream file_;
  std::istream& in_;
  std::uint64_t records_ = 0;
};

class DumpSource final : public Source {
 public:
  explicit DumpSource(const std::string& path) {
    DumpReader reader(path);
    for (v1::DumpRecord record; reader.next(record);) {
      if (record.has_process()) process_ = record.process();
      if (record.has_stats()) stats_ = record.stats();
      if (record.has_memory()) memory_ = record.memory();
      if (record.has_deadlocks()) deadlocks_.MergeFrom(record.deadlocks());
      if (record.has_stacks()) stacks_.MergeFrom(record.stacks());
      if (record.has_tasks()) task_lists_.push_back(record.tasks().SerializeAsString());
    }
  }

  v1::Process process() override { return process_; }
  v1::Stats stats() override { return stats_; }
  v1::Memory memory(bool /*census*/) override { return memory_; }

  void each_task_list(const std::function<void(v1::TaskList&)>& take) override {
    v1::TaskList part;
    for (const std::string& bytes : task_lists_) {
      if (part.ParseFromString(bytes)) take(part);
    }
  }

  v1::TaskList stacks(const std::vector<std::uint64_t>& ids) override {
    v1::TaskList found;
    const auto look_in = [&](const Tasks& tasks) {
      for (const v1::Task& task : tasks) {
        if (std::ranges::count(ids, task.id()) > 0) *found.add_tasks() = task;
      }
    };
    look_in(stacks_.tasks());
    for (const v1::Deadlock& deadlock : deadlocks_.proven()) look_in(deadlock.cycle());
    return found;
  }

  v1::DeadlockReport deadlocks(Duration suspect_after) override {
    v1::DeadlockReport report = deadlocks_;
    Tasks& suspected = *report.mutable_suspected();
    const auto too_young = std::ranges::find_if(suspected, [&](const v1::Task& task) {
      return std::chrono::duration<double>(task.waited_seconds()) < suspect_after;
    });
    suspected.erase(too_young, suspected.end());
    return report;
  }

 private:
  v1::Process process_;
  v1::Stats stats_;
  v1::Memory memory_;
  v1::DeadlockReport deadlocks_;
  v1::TaskList stacks_;
  /// Serialised, which takes a fifth of the memory.
  std::vector<std::string> task_lists_;
};

}  // namespace

std::uint64_t write_dump(Source& source, OutputFile& file) {
  v1::DumpRecord record;
  // Held until all is known: a slow pipe would make the stream time out, or lose its place.
  std::vector<std::string> records;
  const auto save = [&](auto* place, auto content) {
    *place = std::move(content);
    records.push_back(record.SerializeAsString());
  };

  save(record.mutable_process(), source.process());
  save(record.mutable_stats(), source.stats());
  save(record.mutable_memory(), source.memory(true));
  save(record.mutable_deadlocks(), source.deadlocks(Duration::zero()));

  std::uint64_t tasks = 0;
  StackSample sample;
  source.each_task_list([&](v1::TaskList& part) {
    tasks += static_cast<std::uint64_t>(part.tasks_size());
    for (const v1::Task& task : part.tasks()) sample.consider(task);
    save(record.mutable_tasks(), std::move(part));
  });
  save(record.mutable_stacks(), source.stacks(sample.ids));

  v1::DumpRecord::End end;
  end.set_records(records.size());
  save(record.mutable_end(), end);

  file.write(fmt::format("{}{}\n", dump_magic, dump_version));
  for (const std::string& bytes : records) {
    for (int shift = 0; shift < 32; shift += 8) {
      file.write(std::string(1, static_cast<char>(bytes.size() >> shift)));
    }
    file.write(bytes);
  }
  return tasks;
}

std::unique_ptr<Source> open_dump(const std::string& path) {
  return std::make_unique<DumpSource>(path);
}

}  // namespace weft::inspect
