// A bank in which two transfers lock the same accounts in opposite orders, while the rest of it
// works on. Run `weft-inspect deadlocks` beside it. It ends on SIGINT or SIGTERM.

#include <weft/channels.hpp>
#include <weft/core/deadlock.hpp>
#include <weft/inspector.hpp>
#include <weft/scheduler.hpp>
#include <weft/timers.hpp>

#include <unistd.h>

#include <csignal>
#include <cstdio>
#include <mutex>
#include <string>

namespace {

using namespace std::chrono_literals;

struct Account {
  weft::Mutex mutex;
  long balance = 100;
};

void transfer(Account& from, Account& to, weft::WaitGroup& first_locks) {
  const std::lock_guard source(from.mutex);
  // The unlucky timing, made certain: each transfer has one lock before either asks for its second.
  first_locks.done();
  if (!first_locks.wait()) return;
  // Unlike lock(), this wait can be cancelled, which lets the example end tidily.
  if (!weft::wait(to.mutex.async_lock())) return;
  const std::lock_guard destination(to.mutex, std::adopt_lock);
  from.balance -= 10;
  to.balance += 10;
}

void audit(Account& account) {
  const std::lock_guard held(account.mutex);
  if (account.balance < 0) std::puts("overdrawn");
}

void open_doors(weft::Sender<int>& queue) {
  for (int customer = 0; weft::sleep(20ms) && queue.send(customer);) ++customer;
}

void serve_customers(weft::Receiver<int>& queue) {
  while (queue.recv() && weft::sleep(10ms)) {
  }
}

bool is_stuck(std::size_t auditors) {
  const weft::DeadlockReport report = weft::find_deadlocks();
  return !report.proven.empty() && report.proven[0].behind.size() >= auditors;
}

void run_bank() {
  constexpr std::size_t auditors = 3;
  constexpr int tellers = 4;
  Account checking{weft::Mutex("checking")};
  Account savings{weft::Mutex("savings")};
  weft::WaitGroup first_locks;
  first_locks.add(2);
  auto queue = weft::channel<int>(8, "customers");

  weft::scope([&](weft::Scope& bank) {
    bank.spawn("save", [&] { transfer(checking, savings, first_locks); });
    bank.spawn("withdraw", [&] { transfer(savings, checking, first_locks); });
    bank.spawn("doors", [&] { open_doors(std::get<0>(queue)); });
    for (int teller = 1; teller <= tellers; ++teller) {
      bank.spawn("teller " + std::to_string(teller), [&] { serve_customers(std::get<1>(queue)); });
    }
    if (!first_locks.wait()) return;
    for (std::size_t auditor = 1; auditor <= auditors; ++auditor) {
      bank.spawn("auditor " + std::to_string(auditor), [&] { audit(savings); });
    }

    while (!is_stuck(auditors)) {
      if (!weft::sleep(1ms)) return;
    }
    std::printf("ready: try weft-inspect deadlocks %d\n", static_cast<int>(getpid()));
    std::fflush(stdout);
  });
}

}  // namespace

int main() {
  sigset_t stop_signals;
  sigemptyset(&stop_signals);
  sigaddset(&stop_signals, SIGINT);
  sigaddset(&stop_signals, SIGTERM);
  pthread_sigmask(SIG_BLOCK, &stop_signals, nullptr);

  weft::Scheduler scheduler({.plugins = {weft::timers::plugin(), weft::inspector::plugin()}});
  auto bank = scheduler.spawn("bank", run_bank);
  int received = 0;
  sigwait(&stop_signals, &received);
  return bank.cancel() ? 0 : 1;
}
