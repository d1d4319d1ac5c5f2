// weft-core-dump FILE: a server's task aborts while a client keeps sending, and the core has to be
// whole. The kernel's core_pattern must lead to a program that saves it as FILE.

#include <weft/weft.hpp>

#include <elf.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <cstdio>
#include <filesystem>
#include <fstream>
#include <thread>

namespace {

using namespace std::chrono_literals;
using weft::net::TcpListener;
using weft::net::TcpStream;

constexpr int connections = 8;

[[noreturn]] void serve_and_abort(TcpListener& listener) {
  // One thread, so that the one that dumps the core is the one that has been receiving.
  weft::run({.mode = weft::Mode::current_thread}, [&] {
    int reads = 0;
    while (auto stream = listener.accept()) {
      weft::spawn([&reads, own = std::move(*stream)]() mutable {
        for (std::array<char, 64> buffer{}; own.read(buffer);) {
          if (++reads == 20 * connections) std::abort();
        }
      }).detach();
    }
  });
  std::_Exit(1);
}

/// Until the server has gone.
void keep_sending(const weft::net::Address& server) {
  std::vector<TcpStream> streams(connections);
  for (TcpStream& stream : streams) stream = TcpStream::connect(server).value();
  for (;; std::this_thread::sleep_for(5ms)) {
    for (TcpStream& stream : streams) {
      if (!stream.write_all("more")) return;
    }
  }
}

/// Where the last segment that the core's headers promise ends; 0 if those are incomplete.
std::uint64_t promised_size(const char* path) {
  std::ifstream core(path, std::ios::binary);
  Elf64_Ehdr header{};
  core.read(reinterpret_cast<char*>(&header), sizeof header);
  core.seekg(static_cast<std::streamoff>(header.e_phoff));
  std::uint64_t end = 0;
  for (int index = 0; index < header.e_phnum; ++index) {
    Elf64_Phdr segment{};
    core.read(reinterpret_cast<char*>(&segment), sizeof segment);
    end = std::max(end, segment.p_offset + segment.p_filesz);
  }
  return core && header.e_type == ET_CORE ? end : 0;
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 2) {
    std::fputs("usage: weft-core-dump FILE\n", stderr);
    return 2;
  }
  auto listener = TcpListener::bind("127.0.0.1:0").value();
  const weft::net::Address address = listener.local_address();
  const pid_t server = fork();
  if (server == 0) serve_and_abort(listener);
  listener.close();
  keep_sending(address);

  int status = 0;
  if (waitpid(server, &status, 0) != server || !WIFSIGNALED(status) ||
      WTERMSIG(status) != SIGABRT) {
    std::printf("the server did not abort; its status is %#x\n", static_cast<unsigned>(status));
    return 1;
  }
  while (!std::filesystem::exists(argv[1])) std::this_thread::sleep_for(20ms);
  const std::uintmax_t size = std::filesystem::file_size(argv[1]);
  const std::uintmax_t promised = promised_size(argv[1]);
  std::printf("the core has %ju of %ju bytes\n", size, promised);
  return promised > 0 && size >= promised ? 0 : 1;
}
