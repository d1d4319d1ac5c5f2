// The loader knows only exported functions, so this reads the symbol tables of the files.

#include <fcntl.h>
#include <link.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>

#include "platform/symbols.hpp"

namespace weft::detail {
namespace {

struct LoadedFile {
  std::string path;  // empty for the program
  std::uintptr_t bias;
  std::vector<ElfW(Phdr)> segments;
  /// Its notes as they are in memory, with their places in the file. They hold the build id.
  std::vector<std::pair<std::uint64_t, std::vector<char>>> notes;

  bool contains(std::uintptr_t address) const {
    return std::ranges::any_of(segments, [&](const ElfW(Phdr) & segment) {
      return segment.p_type == PT_LOAD && address - bias - segment.p_vaddr < segment.p_memsz;
    });
  }
};

int add_loaded_file(dl_phdr_info* info, std::size_t /*size*/, void* files) noexcept {
  LoadedFile file{
      info->dlpi_name, info->dlpi_addr, {info->dlpi_phdr, info->dlpi_phdr + info->dlpi_phnum}, {}};
  for (const ElfW(Phdr) & segment : file.segments) {
    if (segment.p_type != PT_NOTE) continue;
    const auto* note = reinterpret_cast<const char*>(file.bias + segment.p_vaddr);
    file.notes.emplace_back(segment.p_offset, std::vector(note, note + segment.p_filesz));
  }
  static_cast<std::vector<LoadedFile>*>(files)->push_back(std::move(file));
  return 0;
}

class ElfFile {
 public:
  explicit ElfFile(const char* path) : descriptor_(open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK)) {}
  ElfFile(const ElfFile&) = delete;
  ElfFile& operator=(const ElfFile&) = delete;
  ~ElfFile() {
    if (descriptor_ >= 0) close(descriptor_);
  }

  /// Fewer, or none, if the file does not have them.
  template <class Item>
  std::vector<Item> read(std::uint64_t offset, std::size_t count) const {
    std::vector<Item> items(count);
    const ssize_t size =
        pread(descriptor_, items.data(), count * sizeof(Item), static_cast<off_t>(offset));
    items.resize(static_cast<std::size_t>(std::max<ssize_t>(size, 0)) / sizeof(Item));
    return items;
  }

 private:
  int descriptor_;
};

void name_from_table(const ElfFile& file, const ElfW(Shdr) & table, const ElfW(Shdr) & names,
                     std::span<CodePlace* const> places) {
  constexpr std::size_t symbols_at_once = 4096;
  constexpr std::size_t longest_name = 4096;
  for (std::uint64_t done = 0; done < table.sh_size; done += symbols_at_once * sizeof(ElfW(Sym))) {
    const auto symbols = file.read<ElfW(Sym)>(
        table.sh_offset + done,
        std::min<std::size_t>(symbols_at_once, (table.sh_size - done) / sizeof(ElfW(Sym))));
    if (symbols.empty()) return;
    for (const ElfW(Sym) & symbol : symbols) {
      if (ELF64_ST_TYPE(symbol.st_info) != STT_FUNC || symbol.st_shndx == SHN_UNDEF) continue;
      for (CodePlace* place : places) {
        if (place->offset - symbol.st_value >= symbol.st_size || !place->function.empty()) continue;
        const auto name = file.read<char>(names.sh_offset + symbol.st_name, longest_name);
        place->function.assign(name.begin(), std::ranges::find(name, '\0'));
      }
    }
  }
}

void name_functions(const LoadedFile& loaded, std::span<CodePlace* const> places) {
  const ElfFile file(loaded.path.empty() ? "/proc/self/exe" : loaded.path.c_str());
  const auto header = file.read<ElfW(Ehdr)>(0, 1);
  // A library that has been replaced since it was loaded would give wrong names.
  const bool is_same_build = std::ranges::all_of(loaded.notes, [&](const auto& note) {
    return file.read<char>(note.first, note.second.size()) == note.second;
  });
  if (header.empty() || !is_same_build) return;
  const auto sections = file.read<ElfW(Shdr)>(header[0].e_shoff, header[0].e_shnum);
  for (const ElfW(Shdr) & section : sections) {
    const bool is_table = section.sh_type == SHT_SYMTAB || section.sh_type == SHT_DYNSYM;
    if (is_table && section.sh_link < sections.size()) {
      name_from_table(file, section, sections[section.sh_link], places);
    }
  }
}

}  // namespace

std::vector<CodePlace> locate_code(std::span<const std::uintptr_t> instructions) {
  std::vector<CodePlace> places;
  for (const std::uintptr_t address : instructions) places.push_back({.offset = address});
  std::vector<LoadedFile> files;
  dl_iterate_phdr(add_loaded_file, &files);
  for (const LoadedFile& file : files) {
    std::vector<CodePlace*> inside;
    for (CodePlace& place : places) {
      if (!place.file.empty() || !file.contains(place.offset)) continue;
      place.file = file.path.empty() ? program_invocation_name : file.path;
      place.offset -= file.bias;
      inside.push_back(&place);
    }
    if (!inside.empty()) name_functions(file, inside);
  }
  return places;
}

}  // namespace weft::detail
