#pragma once

namespace weft::detail {

/// Tells weft_gdb.py where tasks keep what, as a release build has no types in its debug
/// information. The script and the table in debug_layout.cpp change together.
struct DebugLayout {
  /// `slabs` is the vector of pointers to the slabs of task records.
  static void publish(const void* slabs) noexcept;
};

}  // namespace weft::detail
