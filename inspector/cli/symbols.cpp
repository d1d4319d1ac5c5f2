#include "symbols.hpp"

#include <cxxabi.h>
#include <dwarf.h>
#include <elfutils/libdwelf.h>
#include <elfutils/libdwfl.h>
#include <fcntl.h>
#include <unistd.h>

#include <cstdlib>
#include <cstring>
#include <unordered_set>

#include "code_index.hpp"
#include "failure.hpp"
#include "text.hpp"

namespace weft::inspect {
namespace {

template <class T>
using Malloced = std::unique_ptr<T, decltype([](T* block) { std::free(block); })>;

constexpr Dwfl_Callbacks file_callbacks{.find_elf = dwfl_build_id_find_elf,
                                        .find_debuginfo = dwfl_standard_find_debuginfo,
                                        .section_address = dwfl_offline_section_address,
                                        .debuginfo_path = nullptr};

bool has_build_id(int descriptor, std::string_view wanted) {
  const std::unique_ptr<Elf, int (*)(Elf*)> elf(elf_begin(descriptor, ELF_C_READ_MMAP, nullptr),
                                                elf_end);
  if (!elf) return false;
  const void* bytes = nullptr;
  const ssize_t size = std::max<ssize_t>(dwelf_elf_gnu_build_id(elf.get(), &bytes), 0);
  return wanted == std::string_view(static_cast<const char*>(bytes), static_cast<size_t>(size));
}

void report_module(Dwfl* session, const v1::Module& module, const std::vector<std::string>& paths) {
  for (const std::string& path : paths) {
    const int descriptor = open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (descriptor < 0) continue;
    // On success libdw owns the descriptor.
    if (has_build_id(descriptor, module.build_id()) &&
        dwfl_report_elf(session, path.c_str(), path.c_str(), descriptor, module.bias(), true)) {
      return;
    }
    close(descriptor);
  }
}

std::string demangle(const char* name) {
  if (!name) return {};
  const std::string bare(name, std::strcspn(name, "@"));  // without a version
  const Malloced<char> plain(bare.starts_with("_Z")
                                 ? abi::__cxa_demangle(bare.c_str(), nullptr, nullptr, nullptr)
                                 : nullptr);
  return safe(plain ? plain.get() : bare);
}

std::string function_name(Dwarf_Die& die) {
  Dwarf_Attribute attribute;
  const char* linked = dwarf_formstring(dwarf_attr_integrate(&die, DW_AT_linkage_name, &attribute));
  return demangle(linked ? linked : dwarf_diename(&die));
}

Dwarf_Word number_in(Dwarf_Die& die, unsigned name) {
  Dwarf_Attribute attribute;
  Dwarf_Word value = 0;
  return dwarf_formudata(dwarf_attr(&die, name, &attribute), &value) == 0 ? value : 0;
}

void set_site(v1::Frame& frame, const char* file, std::uint64_t line) {
  if (!file) return;
  frame.mutable_site()->set_file(safe(file));
  frame.mutable_site()->set_line(static_cast<std::uint32_t>(line));
}

}  // namespace

Symbols::Symbols(const v1::Process& process, pid_t pid)
    : session_(dwfl_begin(&file_callbacks), dwfl_end), index_(std::make_unique<CodeIndex>()) {
  if (!session_) throw Failure(fmt::format("cannot read symbols: {}", dwfl_errmsg(-1)));
  for (const v1::Module& module : process.modules()) {
    std::vector<std::string> paths{module.path()};
    if (pid != 0) {
      const bool is_executable = &module == &process.modules(0);
      paths.push_back(fmt::format("/proc/{}/{}", pid, is_executable ? "exe" : "root" + paths[0]));
    }
    if (module.path().starts_with("linux-vdso")) vdso_ = module.bias();
    report_module(session_.get(), module, paths);
  }
  dwfl_report_end(session_.get(), nullptr, nullptr);
}

Symbols::~Symbols() = default;

const std::vector<v1::Frame>& Symbols::frames_of(std::uint64_t address) {
  const auto [entry, is_new] = known_.try_emplace(address);
  if (is_new) entry->second = look_up(address);
  return entry->second;
}

void Symbols::add_to(v1::Profile& profile) {
  std::unordered_set<std::uint64_t> seen;
  for (const v1::Profile::Sample& sample : profile.samples()) {
    for (const std::uint64_t address : sample.stack()) {
      if (!seen.insert(address).second) continue;
      const std::vector<v1::Frame>& frames = frames_of(address);
      profile.mutable_frames()->Add(frames.begin(), frames.end());
    }
  }
}

void Symbols::add_to(v1::Task& task) {
  google::protobuf::RepeatedPtrField<v1::Frame> frames;
  for (const v1::Frame& bare : task.stack()) {
    const std::vector<v1::Frame>& found = frames_of(bare.address());
    frames.Add(found.begin(), found.end());
  }
  task.mutable_stack()->Swap(&frames);
}

std::vector<v1::Frame> Symbols::look_up(std::uint64_t address) {
  std::vector<v1::Frame> frames(1);
  frames.back().set_address(address);
  // A return address may already belong to the next line.
  const Dwarf_Addr call = address - 1;
  Dwfl_Module* module = dwfl_addrmodule(session_.get(), call);
  if (!module) {
    constexpr std::uint64_t largest_vdso = 16 << 10;
    if (vdso_ != 0 && call - vdso_ < largest_vdso) frames.back().set_function("vdso");
    return frames;
  }

  int line = 0;
  const char* file =
      dwfl_lineinfo(dwfl_module_getsrc(module, call), nullptr, &line, nullptr, nullptr, nullptr);
  set_site(frames.back(), file, static_cast<std::uint64_t>(line));

  Dwarf_Addr bias = 0;
  Dwarf_Die* unit = dwfl_module_addrdie(module, call, &bias);
  Dwarf_Files* files = nullptr;
  std::vector<Dwarf_Die> inlined;
  if (unit && dwarf_getsrcfiles(unit, &files, nullptr) == 0) {
    inlined = index_->inlined_calls(*unit, call - bias);
  }
  for (; !inlined.empty(); inlined.pop_back()) {
    Dwarf_Die& die = inlined.back();
    frames.back().set_function(function_name(die));
    frames.emplace_back().set_address(address);
    set_site(frames.back(), dwarf_filesrc(files, number_in(die, DW_AT_call_file), nullptr, nullptr),
             number_in(die, DW_AT_call_line));
  }
  frames.back().set_function(demangle(index_->function_at(module, call)));
  return frames;
}

}  // namespace weft::inspect
