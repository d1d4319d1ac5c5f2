#pragma once

#include <sys/types.h>

#include <memory>
#include <unordered_map>
#include <vector>

#include "source.hpp"

struct Dwfl;

namespace weft::inspect {

class CodeIndex;

/// Turns addresses into functions and lines, from the program's files on this machine. A file of
/// another build is not used, since its lines would be wrong.
class Symbols {
 public:
  /// With a `pid`, it also finds files that have been replaced or are in a container.
  Symbols(const v1::Process& process, pid_t pid);
  Symbols(const Symbols&) = delete;
  Symbols& operator=(const Symbols&) = delete;
  ~Symbols();

  /// Fills in the task's frames, and adds one for each inlined call.
  void add_to(v1::Task& task);
  /// Fills in `Profile.frames`.
  void add_to(v1::Profile& profile);

 private:
  std::vector<v1::Frame> look_up(std::uint64_t address);
  const std::vector<v1::Frame>& frames_of(std::uint64_t address);

  std::unique_ptr<Dwfl, void (*)(Dwfl*)> session_;
  std::unique_ptr<CodeIndex> index_;
  /// Where the code is that the kernel lends the program, which has no file.
  std::uint64_t vdso_ = 0;
  std::unordered_map<std::uint64_t, std::vector<v1::Frame>> known_;
};

}  // namespace weft::inspect
