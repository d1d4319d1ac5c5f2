#pragma once

// Verify mode: checks each pause against a `Walk`. Whatever it finds wrong for certain is fatal.

#include <cstddef>
#include <cstdint>
#include <memory>
#include <unordered_set>
#include <vector>

#include "mark/walk.hpp"

namespace weft::gc::detail {

class Verifier {
 public:
  Verifier(const Storage& storage, RootSet& roots) noexcept;
  Verifier(const Verifier&) = delete;
  Verifier& operator=(const Verifier&) = delete;
  ~Verifier();

  /// As a pause begins, since marking would trust them: checks each pointer, that each new one in
  /// an old object had a barrier, and that no object hides a pointer.
  void check_pointers();

  /// After marking: each reachable object must be old, or black.
  void check_young_marks() const { check_marks(false, false); }
  void check_old_marks() const { check_marks(true, false); }
  /// And each black object must have been reachable.
  void check_all_marks() const { check_marks(true, true); }

 private:
  class Check;

  static bool is_evacuating(const Scratch& scratch) noexcept;
  void check_marks(bool must_be_black, bool is_exact) const;

  const Storage& storage_;
  RootSet& roots_;
  std::unique_ptr<Check> last_;
  std::unordered_set<const TypeInfo*> reported_;
};

}  // namespace weft::gc::detail
