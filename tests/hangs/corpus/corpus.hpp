#pragma once

// Small programs: hangs with the shapes of real bugs, and healthy ones that resemble them.
//
// Each is a function that a long-lived task calls. The names of its tasks say what becomes of them:
// "stuck ..." can never go on, "live ..." has a deadline or keeps running, and any other task ends,
// or waits for something that could still happen.

#include <weft/weft.hpp>

#include <memory>
#include <source_location>
#include <string_view>
#include <vector>

namespace corpus {

using namespace std::chrono_literals;
using Evidence = weft::Hang::Evidence;

struct Program {
  std::string_view name;
  void (*start)();
  /// How many tasks get stuck; 0 in a healthy program.
  std::size_t stuck = 0;
  /// What `find_deadlocks` must say of the strongest group that has one of them.
  Evidence evidence = Evidence::no_work;
};

std::vector<Program> channel_hangs();
std::vector<Program> lock_hangs();
std::vector<Program> healthy_programs();

/// Both ends in one object, as in a server's state, so that neither closes when its user leaves.
struct Queue {
  explicit Queue(std::size_t capacity = 0, std::string_view name = "queue") {
    std::tie(in, out) = weft::channel<int>(capacity, name);
  }

  void send() const { std::ignore = in.send(1); }
  void receive() const { std::ignore = out.recv(); }

  weft::Sender<int> in;
  weft::Receiver<int> out;
};

template <class Work>
void start(std::string_view name, Work work,
           std::source_location site = std::source_location::current()) {
  weft::spawn(name, std::move(work), site).detach();
}

/// Runs `work` as a task of its own, which leaves nothing in the caller's frames.
template <class Work>
void run_to_end(std::string_view name, Work work) {
  weft::spawn(name, std::move(work)).join().value();
}

inline void stay_alive() { std::ignore = weft::sleep(1h); }

}  // namespace corpus
