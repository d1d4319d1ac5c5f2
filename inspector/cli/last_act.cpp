#include "last_act.hpp"

#include <unistd.h>

#include <atomic>
#include <csignal>
#include <utility>

namespace weft::inspect {
namespace {

/// The handler may run on one of gRPC's threads. Whoever takes this out owns it.
std::atomic<const std::function<void()>*> pending_act = nullptr;
std::atomic<bool> is_ending = false;

void act_and_end(int signal) {
  if (is_ending.exchange(true)) return;
  if (const auto* act = pending_act.exchange(nullptr)) (*act)();
  std::signal(signal, SIG_DFL);
  std::raise(signal);
}

}  // namespace

LastAct::LastAct(std::function<void()> act) : act_(std::move(act)) {
  pending_act = &act_;
  for (const int signal : {SIGHUP, SIGINT, SIGQUIT, SIGTERM}) {
    struct sigaction action{};
    sigaction(signal, nullptr, &action);
    if (action.sa_handler == SIG_IGN) continue;  // As under nohup.
    action.sa_handler = act_and_end;
    sigaction(signal, &action, nullptr);
  }
}

LastAct::~LastAct() {
  // If the handler took it, what it uses must last until the process ends.
  while (!pending_act.exchange(nullptr)) pause();
}

}  // namespace weft::inspect
