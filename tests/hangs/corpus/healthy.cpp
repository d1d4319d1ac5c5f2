// In most of these a task waits, and the only way to wake it is kept somewhere unusual.

#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <mutex>
#include <stop_token>
#include <thread>

#include "corpus.hpp"

namespace corpus {
namespace {

using Sender = weft::Sender<int>;

/// Starts consumers, and gives the only sender.
Sender idle_pool(int size = 1) {
  auto [in, out] = weft::channel<int>(0, "jobs");
  for (int count = 0; count < size; ++count) {
    start("consumer", [jobs = out] {
      for (const int job : jobs) std::ignore = job;
    });
  }
  return std::move(in);
}

void in_a_sleeping_task() {
  start("live dispatcher", [] {
    const Sender jobs = idle_pool(4);
    std::ignore = jobs.send(1);
    stay_alive();
  });
}

weft::Co<> keep_in_frame(Sender jobs) {
  std::ignore = co_await weft::async_sleep(1h);
  jobs.close();
}

void in_a_coroutine() { start("live coroutine", keep_in_frame(idle_pool())); }

void in_a_global() { static const Sender jobs = idle_pool(); }

void in_a_task_local() {
  static const weft::TaskLocal<Sender> local;
  start("live owner", [] {
    local.set(idle_pool());
    stay_alive();
  });
}

void in_a_thread_local() {
  std::thread([jobs = idle_pool()]() mutable {
    thread_local const Sender kept = std::move(jobs);
    for (;;) pause();
  }).detach();
}

void in_a_register() {
  static std::atomic<bool> is_loaded{false};
  std::thread([hidden = ~reinterpret_cast<std::uintptr_t>(new Sender(idle_pool()))] {
    asm volatile("movq %1, %%r12; notq %%r12; movb $1, %0; 1: movl %2, %%eax; syscall; jmp 1b"
                 : "=m"(is_loaded)
                 : "r"(hidden), "i"(SYS_pause)
                 : "r12", "rax", "rcx", "r11");
  }).detach();
  while (!is_loaded) weft::yield();
}

void in_a_timer_callback() {
  std::ignore = new weft::CallbackTimer(1h, [jobs = idle_pool()] { jobs.close(); });
}

void in_an_unjoined_result() {
  static auto maker = weft::spawn("maker", [] { return idle_pool(); });
}

void in_a_queued_job() {
  static weft::ThreadPool pool(1);
  pool.spawn("live job", [] { pause(); }).detach();
  pool.spawn("live queued job", [jobs = idle_pool()] { jobs.close(); }).detach();
}

void in_another_channel() {
  static const auto mailbox = weft::channel<Sender>(1);
  std::ignore = mailbox.first.send(idle_pool());
}

void in_a_mapping(int flags, int protection) {
  constexpr std::size_t size = 4096;
  void* page = mmap(nullptr, size, PROT_READ | PROT_WRITE, flags | MAP_ANONYMOUS, -1, 0);
  new (page) Sender(idle_pool());
  mprotect(page, size, protection);
}

void in_read_only_memory() { in_a_mapping(MAP_PRIVATE, PROT_READ); }

void in_shared_memory() { in_a_mapping(MAP_SHARED, PROT_READ | PROT_WRITE); }

void at_the_end_of_blocks_of_many_sizes() {
  static std::vector<std::vector<Sender>> tables;
  for (std::size_t size = 1; size < 300'000; size = size * 3 / 2 + 1) {
    tables.emplace_back(size).back() = idle_pool();
  }
}

void behind_a_tagged_inner_pointer() {
  [[maybe_unused]] static volatile std::uintptr_t tagged = 0;
  auto* senders = new Sender[5]{idle_pool()};
  tagged = reinterpret_cast<std::uintptr_t>(senders + 4) | 1 | 0xabcdULL << 48;
}

void down_a_chain_of_waiters() {
  static Sender first = idle_pool();
  for (int link = 0; link < 200; ++link) {
    auto [in, out] = weft::channel<int>(0);
    start("link", [from = std::move(out), to = std::exchange(first, std::move(in))] {
      for (const int item : from) std::ignore = to.send(item);
    });
  }
}

void a_child_borrows_its_parents_event() {
  start("parent", [] {
    weft::Event finished;
    start("live child", [&] {
      stay_alive();
      finished.set();
    });
    std::ignore = finished.wait();
  });
}

void wait_until_cancelled() { std::ignore = weft::Event().wait(); }

void a_handle_can_cancel_it() { static auto task = weft::spawn("service", wait_until_cancelled); }

void a_handle_can_cancel_its_scope() {
  static auto task = weft::spawn("owner", [] {
    weft::scope([](weft::Scope& children) { children.spawn("service", wait_until_cancelled); });
  });
}

void a_group_can_cancel_it() {
  static weft::TaskGroup<> services({.limit = 1});
  for (int count = 0; count < 3; ++count) services.spawn("service", wait_until_cancelled);
}

void a_stop_request_can_cancel_it() {
  static const std::stop_source source;
  start("service", [] {
    const auto link = std::make_unique<weft::CancelOnStop>(source.get_token());
    wait_until_cancelled();
  });
}

void a_slow_holder() {
  start("live holder", [] {
    const auto mutex = std::make_shared<weft::Mutex>("state");
    mutex->lock();
    start("next", [=] { const std::lock_guard held(*mutex); });
    stay_alive();
  });
}

void a_timer_callback_holds_the_lock() {
  static weft::Mutex mutex("state");
  static weft::Event is_held;
  std::thread([] {
    std::ignore = new weft::CallbackTimer(0s, [] {
      if (mutex.try_lock()) is_held.set();
    });
  }).detach();
  std::ignore = is_held.wait();
  start("next", [] { const std::lock_guard held(mutex); });
}

void a_slow_consumer() {
  const auto queue = std::make_shared<Queue>(1);
  start("producer", [=] {
    while (queue->in.send(1)) {
    }
  });
  start("live consumer", [=] {
    queue->receive();
    stay_alive();
  });
}

void a_pool_on_a_condition() {
  static weft::Mutex mutex;
  static weft::ConditionVariable has_work;
  for (int count = 0; count < 3; ++count) {
    start("worker", [] {
      std::unique_lock held(mutex);
      std::ignore = has_work.wait(held);
    });
  }
}

void behind_a_read() {
  start("reader", [] {
    const Sender jobs = idle_pool();
    weft::io::Pipe pipe = weft::io::pipe().value();
    char byte[1];
    std::ignore = pipe.reader.read(byte);
  });
}

// The scans catch the only sender in queues, closures, registers and fresh records.
void pass_on(Sender jobs) {
  auto [in, out] = weft::channel<std::vector<Sender>>(1);
  std::vector<Sender> parcel;
  parcel.push_back(std::move(jobs));
  std::ignore = in.send(std::move(parcel));
  start("live runner", [from = std::move(out)] { pass_on(std::move(from.recv().value()[0])); });
}

void always_on_the_move() { pass_on(idle_pool()); }

}  // namespace

std::vector<Program> healthy_programs() {
  return {{"idle-pool", in_a_sleeping_task},
          {"in-a-coroutine", in_a_coroutine},
          {"in-a-global", in_a_global},
          {"in-a-task-local", in_a_task_local},
          {"in-a-thread-local", in_a_thread_local},
          {"in-a-register", in_a_register},
          {"in-a-timer-callback", in_a_timer_callback},
          {"in-an-unjoined-result", in_an_unjoined_result},
          {"in-a-queued-job", in_a_queued_job},
          {"in-another-channel", in_another_channel},
          {"in-read-only-memory", in_read_only_memory},
          {"in-shared-memory", in_shared_memory},
          {"blocks-of-many-sizes", at_the_end_of_blocks_of_many_sizes},
          {"tagged-inner-pointer", behind_a_tagged_inner_pointer},
          {"chain-of-waiters", down_a_chain_of_waiters},
          {"borrowed-event", a_child_borrows_its_parents_event},
          {"handle-can-cancel", a_handle_can_cancel_it},
          {"handle-can-cancel-a-scope", a_handle_can_cancel_its_scope},
          {"group-can-cancel", a_group_can_cancel_it},
          {"stop-can-cancel", a_stop_request_can_cancel_it},
          {"slow-holder", a_slow_holder},
          {"timer-holds-the-lock", a_timer_callback_holds_the_lock},
          {"slow-consumer", a_slow_consumer},
          {"pool-on-a-condition", a_pool_on_a_condition},
          {"behind-a-read", behind_a_read},
          {"always-on-the-move", always_on_the_move}};
}

}  // namespace corpus
