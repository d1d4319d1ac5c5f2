#include <weft/channels/detail/reader_set.hpp>

#include <algorithm>
#include <unordered_set>

namespace weft::detail {

struct ReaderSet::Crowd {
  std::unordered_multiset<TaskId> readers;
};

ReaderSet::ReaderSet() noexcept = default;
ReaderSet::~ReaderSet() = default;

void ReaderSet::add(TaskId reader) {
  if (auto* vacant = std::ranges::find(few_, TaskId{0}); vacant != few_.end()) {
    *vacant = reader;
    return;
  }
  if (!crowd_) crowd_ = std::make_unique<Crowd>();
  crowd_->readers.insert(reader);
}

bool ReaderSet::remove(TaskId reader) noexcept {
  if (auto* found = std::ranges::find(few_, reader); found != few_.end()) {
    *found = 0;
    return true;
  }
  return crowd_ && !crowd_->readers.extract(reader).empty();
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
