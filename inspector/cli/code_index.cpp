#include "code_index.hpp"

#include <dwarf.h>

namespace weft::inspect {
namespace {

/// Null if no range has the address.
auto* item_at(auto& ranges, Dwarf_Addr address) {
  const auto after = ranges.upper_bound(address);
  auto* range = after == ranges.begin() ? nullptr : &std::prev(after)->second;
  return range && address < range->first ? &range->second : nullptr;
}

bool find_inlined(Dwarf_Die& parent, Dwarf_Addr address, std::vector<Dwarf_Die>& calls) {
  Dwarf_Die die;
  for (int end = dwarf_child(&parent, &die); end == 0; end = dwarf_siblingof(&die, &die)) {
    const bool inlined = dwarf_tag(&die) == DW_TAG_inlined_subroutine;
    const bool covers = dwarf_haspc(&die, address) > 0;
    if (covers && inlined) calls.push_back(die);
    if (((covers || !inlined) && find_inlined(die, address, calls)) || covers) return true;
  }
  return false;
}

}  // namespace

const char* CodeIndex::function_at(Dwfl_Module* module, Dwarf_Addr address) {
  const auto [entry, is_new] = symbols_.try_emplace(module);
  for (int index = is_new ? dwfl_module_getsymtab(module) - 1 : 0; index > 0; --index) {
    GElf_Sym symbol;
    GElf_Addr start = 0;
    const char* name =
        dwfl_module_getsym_info(module, index, &symbol, &start, nullptr, nullptr, nullptr);
    if (!name || symbol.st_size == 0 || GELF_ST_TYPE(symbol.st_info) != STT_FUNC) continue;
    // Of several names for one function, a global one is the best known.
    if (GELF_ST_BIND(symbol.st_info) == STB_GLOBAL || !entry->second.contains(start)) {
      entry->second[start] = {start + symbol.st_size, name};
    }
  }
  const char** name = item_at(entry->second, address);
  // Assembly may have no size.
  return name ? *name : dwfl_module_addrname(module, address);
}

// All the way down, as a lambda's code lies outside the function that it is declared in.
void CodeIndex::add_functions(Dwarf_Die& parent, Ranges<Dwarf_Die>& functions) {
  Dwarf_Die die;
  for (int end = dwarf_child(&parent, &die); end == 0; end = dwarf_siblingof(&die, &die)) {
    if (dwarf_tag(&die) == DW_TAG_inlined_subroutine) continue;
    if (dwarf_tag(&die) == DW_TAG_subprogram) {
      Dwarf_Addr base = 0;
      Dwarf_Addr low = 0;
      Dwarf_Addr high = 0;
      for (ptrdiff_t next = 0; (next = dwarf_ranges(&die, next, &base, &low, &high)) > 0;) {
        functions.try_emplace(low, high, die);
      }
    }
    add_functions(die, functions);
  }
}

std::vector<Dwarf_Die> CodeIndex::inlined_calls(Dwarf_Die& unit, Dwarf_Addr address) {
  const auto [entry, is_new] = units_.try_emplace(unit.addr);
  if (is_new) add_functions(unit, entry->second);
  std::vector<Dwarf_Die> calls;
  if (Dwarf_Die* function = item_at(entry->second, address))
    find_inlined(*function, address, calls);
  return calls;
}

}  // namespace weft::inspect
