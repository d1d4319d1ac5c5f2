#include <link.h>

#include <cstring>
#include <filesystem>
#include <span>
#include <string_view>

#include "program.hpp"

namespace weft::inspector::detail {
namespace {

std::string build_id_in(std::string_view notes, std::size_t alignment) {
  const auto aligned = [&](std::size_t size) { return (size + alignment - 1) & ~(alignment - 1); };
  while (notes.size() >= sizeof(ElfW(Nhdr))) {
    ElfW(Nhdr) note;
    std::memcpy(&note, notes.data(), sizeof note);
    const std::size_t content = aligned(sizeof note + note.n_namesz);
    const std::size_t end = aligned(content + note.n_descsz);
    if (end > notes.size()) break;
    if (note.n_type == NT_GNU_BUILD_ID && notes.substr(sizeof note).starts_with("GNU")) {
      return std::string(notes.substr(content, note.n_descsz));
    }
    notes.remove_prefix(end);
  }
  return {};
}

int add_module(dl_phdr_info* info, std::size_t /*size*/, void* modules) {
  LoadedModule module{info->dlpi_name, info->dlpi_addr, {}};
  for (const ElfW(Phdr) & segment : std::span(info->dlpi_phdr, info->dlpi_phnum)) {
    if (segment.p_type != PT_NOTE || !module.build_id.empty()) continue;
    const auto* notes = reinterpret_cast<const char*>(info->dlpi_addr + segment.p_vaddr);
    module.build_id = build_id_in({notes, segment.p_memsz}, segment.p_align == 8 ? 8 : 4);
  }
  static_cast<std::vector<LoadedModule>*>(modules)->push_back(std::move(module));
  return 0;
}

}  // namespace

std::string program_name() { return program_invocation_short_name; }

std::vector<LoadedModule> loaded_modules() {
  std::vector<LoadedModule> modules;
  dl_iterate_phdr(add_module, &modules);
  // The loader has no name for the executable.
  std::error_code without_proc;
  modules.front().path = std::filesystem::read_symlink("/proc/self/exe", without_proc);
  return modules;
}

}  // namespace weft::inspector::detail
