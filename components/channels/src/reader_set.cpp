#include <weft/channels/detail/reader_set.hpp>

#include <algorithm>
#include <unordered_set>

namespace weft::detail {

struct ReaderSet::Crowd {
  std::unordered_multiset<TaskId> readers;
};

ReaderSet::ReaderSet() noexcept = default;
ReaderSet::~ReaderSet() = default;

[[gnu::noinline]] void ReaderSet::add_to_crowd(TaskId reader) {
  if (!crowd_) crowd_ = std::make_unique<Crowd>();
  crowd_->readers.insert(reader);
}

[[gnu::noinline]] bool ReaderSet::remove_from_crowd(TaskId reader) noexcept {
  return crowd_ && !crowd_->readers.extract(reader).empty();
}

void ReaderSet::move_to(ReaderSet& other) {
  while (!empty()) {
    const TaskId one_of_few = std::ranges::max(few_);
    const TaskId reader = one_of_few != 0 ? one_of_few : *crowd_->readers.begin();
    other.add(reader);
    remove(reader);
  }
}

bool ReaderSet::contains(TaskId reader) const noexcept {
  return std::ranges::find(few_, reader) != few_.end() ||
         (crowd_ && crowd_->readers.contains(reader));
}

std::vector<TaskId> ReaderSet::list() const {
  std::vector<TaskId> all(few_.begin(), few_.end());
  std::erase(all, 0);
  if (crowd_) all.insert(all.end(), crowd_->readers.begin(), crowd_->readers.end());
  return all;
}

}  // namespace weft::detail
