#pragma once

// The lines that describe the tasks of one deadlock or hang.

#include <map>
#include <set>
#include <string>

#include "page.hpp"
#include "source.hpp"

namespace weft::inspect {

/// Who is who in a group of waits. It refers to the tasks that it is given.
class Cast {
 public:
  Cast(std::initializer_list<const Tasks*> lists);

  /// A paragraph for each task. With `fold`, like tasks that hold no lock share one.
  void add_paragraphs(Page& page, const Tasks& tasks, bool fold) const;
  /// A table, and the lines at which its tasks wait. `more` are not listed.
  static void add_behind(Page& page, const Tasks& behind, std::uint64_t more);

 private:
  std::string show_id(std::uint64_t id, bool has_ended) const;
  std::string show_link(const v1::Wait& arm) const;
  void add_paragraph(Page& page, const v1::Task& task, std::uint64_t alike) const;

  std::map<std::uint64_t, const v1::Task*> known_;
  /// Only the locks that somebody waits for can be known.
  std::map<std::uint64_t, std::set<std::string>> holds_;
};

}  // namespace weft::inspect
