#include "dump_file.hpp"

#include <weft/inspector/v1/dump.pb.h>
#include <weft/core/detail/settings.hpp>

#include <algorithm>
#include <array>
#include <fstream>
#include <iostream>
#include <set>

#include "failure.hpp"
#include "live_source.hpp"
#include "stack_sample.hpp"
#include "text.hpp"

namespace weft::inspect {
namespace {

constexpr std::string_view dump_magic = "weft-dump ";
constexpr std::uint64_t dump_version = 1;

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
      if (record.has_load()) load_ = record.load();
      if (record.has_profile()) profile_ = record.profile();
      if (record.has_tasks()) task_lists_.push_back(record.tasks().SerializeAsString());
    }
  }

  v1::Process process() override { return process_; }
  v1::Stats stats() override { return stats_; }
  v1::Memory memory(bool /*census*/) override { return memory_; }
  v1::Load load() override { return load_; }

  v1::TaskList running_stacks(const std::vector<std::uint64_t>& /*ids*/,
                              bool /*even_if_blocked*/) override {
    return {};
  }

  std::optional<v1::Profile> profile(v1::Profile::Kind kind, Duration /*length*/) override {
    return profile_.kind() == kind ? std::optional(profile_) : std::nullopt;
  }

  void each_task_list(const std::function<void(v1::TaskList&)>& take) override {
    v1::TaskList part;
    for (const std::string& bytes : task_lists_) {
      if (part.ParseFromString(bytes)) take(part);
    }
  }

  v1::TaskList stacks(const std::vector<std::uint64_t>& ids) override {
    const std::set wanted(ids.begin(), ids.end());
    v1::TaskList found;
    const auto look_in = [&](const Tasks& tasks) {
      for (const v1::Task& task : tasks) {
        if (wanted.contains(task.id())) *found.add_tasks() = task;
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
    auto& hangs = *report.mutable_hangs();
    const auto is_too_young = [&](const v1::Hang& hang) {
      return hang.verdict() != v1::Hang::PROVEN &&
             std::chrono::duration<double>(hang.waited_seconds()) < suspect_after;
    };
    hangs.erase(std::remove_if(hangs.begin(), hangs.end(), is_too_young), hangs.end());
    for (std::uint32_t number = 0; v1::Hang & hang : hangs) hang.set_number(++number);
    return report;
  }

 private:
  v1::Process process_;
  v1::Stats stats_;
  v1::Memory memory_;
  v1::DeadlockReport deadlocks_;
  v1::TaskList stacks_;
  v1::Load load_;
  v1::Profile profile_;
  /// Serialised, which takes a fifth of the memory.
  std::vector<std::string> task_lists_;
};

}  // namespace

std::uint64_t write_dump(Source& source, Duration profile_for, OutputFile& file) {
  v1::DumpRecord record;
  // Held until all is known: a slow pipe would make the stream time out, or lose its place.
  std::vector<std::string> records;
  const auto save = [&](auto* place, auto content) {
    *place = std::move(content);
    records.push_back(record.SerializeAsString());
  };

  // First, so that everything else is of one moment.
  const auto profile =
      profile_for > Duration::zero() ? source.profile(v1::Profile::CPU, profile_for) : std::nullopt;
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
  save(record.mutable_stacks(), sample.fetch(source));
  save(record.mutable_load(), source.load());
  if (profile) save(record.mutable_profile(), *profile);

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

std::unique_ptr<Source> open_source(const Target& target) {
  return target.is_dump() ? open_dump(target.dump_file) : std::make_unique<LiveSource>(target);
}

}  // namespace weft::inspect
