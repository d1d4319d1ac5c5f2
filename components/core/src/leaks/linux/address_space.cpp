#include "address_space.hpp"

#include <charconv>
#include <string_view>

namespace weft::detail {
namespace {

std::string_view take_field(std::string_view& line) noexcept {
  const std::string_view field = line.substr(0, line.find(' '));
  line.remove_prefix(std::min(line.size(), line.find_first_not_of(' ', field.size())));
  return field;
}

Word from_hex(std::string_view text) noexcept {
  Word value = 0;
  std::from_chars(text.begin(), text.end(), value, 16);
  return value;
}

bool is_device_memory(std::string_view name) noexcept {
  for (const char* memory : {"/dev/zero", "/dev/shm/", "/dev/hugepages"}) {
    if (name.starts_with(memory)) return false;
  }
  return name.starts_with("/dev/") || name.starts_with("[v") || name.starts_with("anon_inode:") ||
         name.starts_with("/sys/");
}

}  // namespace

AddressSpace::AddressSpace(Pause& pause) : pause_(pause), mappings_(&pause) {}

void AddressSpace::read_mappings() {
  std::pmr::vector<char> text(&pause_);
  for (std::array<char, scan_page> part{};;) {
    const ssize_t size = ::read(maps_.number(), part.data(), part.size());
    if (size < 0) pause_.give_up("the list of mappings cannot be read");
    if (size == 0) break;
    text.insert(text.end(), part.begin(), part.begin() + size);
  }
  for (std::string_view rest(text.data(), text.size()); !rest.empty();) {
    const std::string_view line = rest.substr(0, rest.find('\n'));
    add_mapping(line);
    rest.remove_prefix(std::min(rest.size(), line.size() + 1));
  }
  // It comes zeroed, and most of it is never touched.
  groups_ = static_cast<PageGroup*>(pause_.allocate(group_count_ * sizeof(PageGroup)));
}

void AddressSpace::add_mapping(std::string_view line) {
  const std::string_view addresses = take_field(line);
  const std::string_view mode = take_field(line);
  for (int field = 0; field < 3; ++field) take_field(line);
  const std::string_view name = line;
  if (mode.size() < 4 || mode[0] != 'r' || is_device_memory(name)) return;

  using enum Mapping::Kind;
  Mapping mapping{{from_hex(addresses), from_hex(addresses.substr(addresses.find('-') + 1))}};
  mapping.kind = mode[3] == 's'                                            ? shared
                 : name == "[heap]"                                        ? heap
                 : name == "[stack]"                                       ? main_stack
                 : name.contains("/libc.so") || name.contains("/ld-linux") ? c_library
                 : name.starts_with('/')                                   ? file
                                                                           : anonymous;
  mapping.is_code = mode[2] == 'x';
  // Scratch memory that is mapped during the reading may make the kernel repeat a range.
  if (!mappings_.empty()) mapping.begin = std::max(mapping.begin, mappings_.back().end);
  if (mapping.begin >= mapping.end) return;
  mapping.first_group = group_count_;
  group_count_ += mapping.size() / (group_pages * scan_page) + 1;
  mappings_.push_back(mapping);
}

const Mapping* AddressSpace::mapping_of(Word address) noexcept {
  if (last_found_ && last_found_->contains(address)) return last_found_;
  const auto found = std::ranges::upper_bound(mappings_, address, {}, &Mapping::end);
  if (found == mappings_.end() || !found->contains(address)) return nullptr;
  return last_found_ = &*found;
}

const Word* AddressSpace::page_at(Word address) {
  const Mapping* mapping = mapping_of(address);
  if (!mapping) return nullptr;
  const Word start = address / scan_page * scan_page;
  const std::size_t page = (start - mapping->begin) / scan_page;
  const std::size_t place = page % group_pages;
  PageGroup& group = groups_[mapping->first_group + page / group_pages];
  if (!group.is_known) {
    const Word first = start - place * scan_page;
    look_up(group, {first, std::min(mapping->end, first + group_pages * scan_page)}, *mapping);
  }
  if ((group.has_data[place / 64] >> (place % 64) & 1) == 0) return nullptr;
  if (mapping->kind != Mapping::Kind::shared) return reinterpret_cast<const Word*>(start);
  // Another process could truncate the file, and a plain read would then be fatal.
  const ssize_t size =
      pread(memory_.number(), shared_page_.data(), scan_page, static_cast<off_t>(start));
  return size == scan_page ? shared_page_.data() : nullptr;
}

void AddressSpace::look_up(PageGroup& group, MemoryRange pages, const Mapping& mapping) {
  constexpr std::uint64_t present = 1ULL << 63;
  constexpr std::uint64_t swapped = 1ULL << 62;
  constexpr std::uint64_t of_a_file = 1ULL << 61;
  constexpr std::uint64_t guard = 1ULL << 58;
  pause_.check_time();
  std::array<std::uint64_t, group_pages> entries{};
  const std::size_t count = pages.size() / scan_page;
  const auto size = static_cast<ssize_t>(count * sizeof entries[0]);
  const auto offset = static_cast<off_t>(pages.begin / scan_page * sizeof entries[0]);
  if (pread(pagemap_.number(), entries.data(), static_cast<std::size_t>(size), offset) != size) {
    pause_.give_up("the page map cannot be read");
  }
  for (std::size_t page = 0; page < count; ++page) {
    const std::uint64_t entry = entries[page];
    if ((entry & (present | swapped)) == 0 || (entry & guard) != 0) continue;
    if ((entry & of_a_file) != 0 && mapping.kind != Mapping::Kind::shared) continue;
    // Before Linux 6.15 a guard passes for a swapped page.
    const auto address = static_cast<off_t>(pages.begin + page * scan_page);
    if (char byte = 0; (entry & present) == 0 && pread(memory_.number(), &byte, 1, address) != 1) {
      continue;
    }
    group.has_data[page / 64] |= 1ULL << (page % 64);
  }
  group.is_known = true;
}

void AddressSpace::count_scanned(std::size_t bytes) {
  constexpr std::uint64_t between_checks = 64 << 10;
  if (scanned_bytes_ % between_checks + bytes >= between_checks) pause_.check_time();
  scanned_bytes_ += bytes;
}

}  // namespace weft::detail
