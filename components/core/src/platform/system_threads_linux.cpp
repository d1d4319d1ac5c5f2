#include <weft/core/detail/standstill.hpp>

#include <dirent.h>
#include <dlfcn.h>
#include <pthread.h>
#include <unistd.h>

#include <csignal>
#include <cstdlib>
#include <fstream>
#include <map>
#include <memory>
#include <string>

#include "system_threads.hpp"

namespace weft::detail {
namespace {

// Of what a new thread inherits, only its signal mask can be read without privilege. Linux never
// sends this signal, so nobody has a reason to block the others and not this one.
constexpr int helper_mark = SIGSTKFLT;

using ThreadStatus = std::map<std::string, std::string>;

ThreadStatus read_thread_status(const std::string& folder) {
  ThreadStatus status;
  std::ifstream file(folder + "/status");
  for (std::string name, value; std::getline(file, name, ':') && std::getline(file, value);) {
    status[name] = value.erase(0, 1);
  }
  return status;
}

SystemThread::Role role_by_status(ThreadStatus status, std::size_t place) {
  using enum SystemThread::Role;
  const std::uint64_t mask = std::strtoull(status["SigBlk"].c_str(), nullptr, 16);
  const auto blocks = [mask](int signal) { return (mask >> (signal - 1) & 1) != 0; };
  const std::string& name = status["Name"];
  if (status["State"].starts_with('Z') || name.starts_with("iou-") || name == "jemalloc_bg_thd") {
    return system;
  }
  // ThreadSanitizer starts a thread of its own before any other, and they are listed in order.
  if (place == 1 && blocks(SIGRTMAX) && dlsym(RTLD_DEFAULT, "__tsan_init")) return system;
  return !blocks(helper_mark) && blocks(SIGPWR) && blocks(SIGRTMAX) ? helper : program;
}

}  // namespace

void mark_as_helper_thread() noexcept {
  sigset_t mark;
  sigemptyset(&mark);
  sigaddset(&mark, helper_mark);
  pthread_sigmask(SIG_UNBLOCK, &mark, nullptr);
}

std::optional<std::vector<SystemThread>> list_system_threads() {
  const std::string tasks = "/proc/self/task/";
  std::vector<SystemThread> threads;
  const std::unique_ptr<DIR, int (*)(DIR*)> folder(opendir(tasks.c_str()), closedir);
  if (!folder) return std::nullopt;
  while (const dirent* entry = readdir(folder.get())) {
    if (const std::uint64_t id = std::strtoull(entry->d_name, nullptr, 10); id != 0) {
      threads.push_back(
          {id, role_by_status(read_thread_status(tasks + entry->d_name), threads.size())});
    }
  }
  ThreadStatus process = read_thread_status("/proc/self");
  // The /proc of another namespace has other ids.
  if (process["Tgid"] != std::to_string(getpid())) return std::nullopt;
  if (process["Threads"] != std::to_string(threads.size())) threads.emplace_back();
  return threads;
}

}  // namespace weft::detail
