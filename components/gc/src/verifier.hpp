#pragma once

#include <weft/gc/tracer.hpp>

#include <string_view>
#include <unordered_set>
#include <vector>

#include "chunk.hpp"

namespace weft::gc::detail {

class Collector;

/// A second traversal, as simple as can be, which shares no code with the markers. During a pause.
/// Whatever it finds wrong is fatal.
class Verifier final : public Tracer {
 public:
  /// Traverses, and checks each pointer. Before marking, which would trust them.
  explicit Verifier(Collector& collector);

  /// After marking. Threads that are not attached may drop roots meanwhile, so the marks must cover
  /// a new traversal, and be covered by this one.
  void check_marks() const;

 private:
  struct Reached {
    void* object;
    const TypeInfo* type;
  };

  void* divert(const void* object, const void* field) override;
  void reach(void* object, const TypeInfo& type);
  bool is_in_scratch(const void* object) const;
  [[noreturn]] void fail(std::string_view target) const;

  Collector& collector_;
  ChunkMap chunks_;
  std::unordered_set<const void*> seen_;
  std::vector<Reached> pending_;
  const TypeInfo* holder_ = nullptr;  // null while at the roots
};

}  // namespace weft::gc::detail
