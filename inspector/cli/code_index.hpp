#pragma once

#include <elfutils/libdwfl.h>

#include <map>
#include <vector>

namespace weft::inspect {

/// Finds code by its address. libdw would search a whole file or unit each time, and a profile has
/// thousands of addresses.
class CodeIndex {
 public:
  /// Mangled; null if there is none.
  const char* function_at(Dwfl_Module* module, Dwarf_Addr address);
  /// The inlined calls around an address of the unit, outermost first.
  std::vector<Dwarf_Die> inlined_calls(Dwarf_Die& unit, Dwarf_Addr address);

 private:
  /// What ends where, by its start.
  template <class Item>
  using Ranges = std::map<Dwarf_Addr, std::pair<Dwarf_Addr, Item>>;

  static void add_functions(Dwarf_Die& parent, Ranges<Dwarf_Die>& functions);

  std::map<Dwfl_Module*, Ranges<const char*>> symbols_;
  std::map<void*, Ranges<Dwarf_Die>> units_;
};

}  // namespace weft::inspect
