#pragma once

// A serial, breadth-first traversal of all that the roots reach. It is as simple as can be, shares
// no code with the markers, and changes nothing. During a pause.

#include <weft/core/heap_snapshot.hpp>
#include <weft/gc/detail/ephemeron_core.hpp>
#include <weft/gc/tracer.hpp>

#include <cstddef>
#include <deque>
#include <unordered_map>
#include <unordered_set>
#include <vector>

#include "roots/root_set.hpp"
#include "space/storage.hpp"

namespace weft::gc::detail {

class Walk : public CollectorsTracer {
 public:
  static constexpr auto no_holder = static_cast<std::size_t>(-1);

  /// An object, in the order of reaching them.
  struct Step {
    const std::byte* object;
    std::size_t holder : 56;  // the index of the step before it, or its own if a root holds it
    RootKind root : 8;
  };

  void run();

  const std::deque<Step>& steps() const noexcept { return steps_; }
  bool has_reached(const Object& object) const noexcept;
  bool has_ephemeron(const Object& object) const { return ephemerons_.contains(object.address); }

 protected:
  Walk(const Storage& storage, RootSet& roots, bool is_inspecting);

  /// Gets each pointer that is not null, with its object if it has one. False leaves that out.
  virtual bool follows(const void* pointer, const Object& target);
  virtual void trace_holder(const Object& holder);

  /// None while at the roots.
  const Object& holder() const noexcept { return holder_; }
  /// Whether the pointers come from an ephemeron.
  bool is_in_ephemeron() const noexcept { return is_in_ephemeron_; }

  const Storage& storage;
  RootSet& roots;

 private:
  struct Met {
    EphemeronCore* ephemeron;
    std::size_t step;
  };

  void* divert(const void* pointer, const void* field) final;
  void meet(EphemeronCore& ephemeron) final;
  void trace_value(const Met& met);
  void set_holder(std::size_t step);

  std::deque<Step> steps_;
  std::vector<bool> reached_cells_;
  std::unordered_set<const void*> reached_large_;
  std::unordered_set<const void*> ephemerons_;  // whose keys came later, if at all
  std::unordered_multimap<const void*, Met> waiting_by_key_;
  std::size_t holder_step_ = no_holder;
  Object holder_;
  RootKind root_ = RootKind::handle;
  bool is_in_ephemeron_ = false;
};

}  // namespace weft::gc::detail
