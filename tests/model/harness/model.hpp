#pragma once

// Write a scenario as a struct, and register it:
//
//   struct Handshake {
//     static constexpr unsigned threads = 2;     // 2 to 4
//     void thread(unsigned index);
//     void after();                              // optional, once all threads have ended
//   };
//   const model::Check<Handshake> handshake("what it shows");
//
// Relacy runs it under many schedules, with stale reads wherever the memory orders allow them. The
// schedules are drawn from fixed seeds, so a run repeats. It fails on a false `expect`, a race on a
// `Plain`, a deadlock on a `Signal`, a spin that never ends, a use of a destroyed `Atomic` or
// `Plain`, or a leak.

#include <weft/core/detail/atomic.hpp>

#include <source_location>

#include "backend.hpp"

namespace weft::model {

inline void expect(bool condition, const char* what, Here here = Here::current()) {
  if (!condition) backend::fail(what, site_of(here));
}

/// Any number below `bound`; the checker tries them all.
inline unsigned choose(unsigned bound) { return backend::choose(bound); }

/// Ordinary memory, whose accesses must be ordered by the code under test.
template <class T>
class Plain {
 public:
  explicit Plain(T initial = {}) : word_(backend::make_plain(to_word(initial))) {}
  Plain(const Plain&) = delete;
  Plain& operator=(const Plain&) = delete;
  ~Plain() { backend::destroy(word_); }

  T get(Here here = Here::current()) const { return from_word<T>(load(word_, site_of(here))); }
  void set(T value, Here here = Here::current()) { store(word_, to_word(value), site_of(here)); }

 private:
  backend::PlainWord* word_;
};

/// A counting semaphore, standing for a sleep in the kernel. A lost wake-up shows as a deadlock.
class Signal {
 public:
  Signal() = default;
  Signal(const Signal&) = delete;
  Signal& operator=(const Signal&) = delete;
  ~Signal() { backend::destroy(semaphore_); }

  void post(Here here = Here::current()) { backend::post(semaphore_, site_of(here)); }
  void wait(Here here = Here::current()) { backend::wait(semaphore_, site_of(here)); }

 private:
  backend::Semaphore* semaphore_ = backend::make_semaphore();
};

void add_scenario(const char* name, const backend::Scenario& scenario);

template <class Scenario>
struct Check {
  static_assert(Scenario::threads >= 2 && Scenario::threads <= 4);

  explicit Check(const char* name, unsigned iterations = 100'000) {
    const auto make = []() -> void* { return new Scenario; };
    const auto thread = [](void* state, unsigned index) {
      static_cast<Scenario*>(state)->thread(index);
    };
    const auto finish = [](void* state) {
      auto* scenario = static_cast<Scenario*>(state);
      if constexpr (requires { scenario->after(); }) scenario->after();
      delete scenario;
    };
    add_scenario(name, {Scenario::threads, iterations, make, thread, finish});
  }
};

}  // namespace weft::model
