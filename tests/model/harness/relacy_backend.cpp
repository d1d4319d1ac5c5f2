#include "backend.hpp"

#include <algorithm>
#include <iostream>

#include <relacy/relacy.hpp>

#undef new
#undef delete

// Relacy replaces new and delete with inline functions, which must be emitted to serve the whole
// program, and it predates the sized forms.
[[gnu::used]] void* (*const emitted_new[])(std::size_t) = {operator new, operator new[] };
[[gnu::used]] void (*const emitted_delete[])(void*) = {operator delete, operator delete[] };
void operator delete(void* block, std::size_t /*size*/) noexcept { operator delete(block); }
void operator delete[](void* block, std::size_t /*size*/) noexcept { operator delete[](block); }

namespace weft::model::backend {

struct AtomicWord : rl::atomic<Word> {};
struct PlainWord : rl::var<Word> {};
struct Semaphore : rl::semaphore<Semaphore> {};

namespace {

const Scenario* current_scenario = nullptr;

rl::debug_info at(Site site) { return {"", site.file, site.line}; }
rl::memory_order as_relacy(Order order) { return static_cast<rl::memory_order>(order); }

static_assert(static_cast<int>(Order::acquire) == rl::mo_acquire &&
              static_cast<int>(Order::seq_cst) == rl::mo_seq_cst);

template <int Threads>
struct Suite : rl::test_suite<Suite<Threads>, Threads> {
  void before() { state = current_scenario->make(); }
  void thread(unsigned index) { current_scenario->thread(state, index); }
  void after() { current_scenario->finish(state); }

  void* state = nullptr;
};

// Relacy knows a freed word by a signature that its destructor clears, but compilers drop that
// store as dead.
template <class T>
void wipe_and_delete(T* word) {
  word->~T();
  std::fill_n(reinterpret_cast<volatile char*>(word), sizeof(T), 0);
  operator delete(word);
}

}  // namespace

AtomicWord* make_atomic(Word initial) {
  auto* word = new AtomicWord;
  word->store(initial, rl::mo_relaxed, RL_INFO);
  return word;
}

void destroy(AtomicWord* word) { wipe_and_delete(word); }

Word load(const AtomicWord* word, Order order, Site site) {
  return word->load(as_relacy(order), at(site));
}

void store(AtomicWord* word, Word value, Order order, Site site) {
  word->store(value, as_relacy(order), at(site));
}

Word update(AtomicWord* word, Update how, Word operand, Order order, Site site) {
  switch (how) {
    case Update::add:
      return word->fetch_add(operand, as_relacy(order), at(site));
    case Update::bit_and:
      return word->fetch_and(operand, as_relacy(order), at(site));
    case Update::bit_or:
      return word->fetch_or(operand, as_relacy(order), at(site));
    case Update::exchange:
      break;
  }
  return word->exchange(operand, as_relacy(order), at(site));
}

bool compare_exchange(AtomicWord* word, Word& expected, Word value, bool weak, Order success,
                      Order failure, Site site) {
  const rl::debug_info info = at(site);
  return weak ? word->compare_exchange_weak(expected, value, as_relacy(success), info,
                                            as_relacy(failure), info)
              : word->compare_exchange_strong(expected, value, as_relacy(success), info,
                                              as_relacy(failure), info);
}

PlainWord* make_plain(Word initial) {
  auto* word = new PlainWord;
  (*word)(RL_INFO) = initial;
  return word;
}

void destroy(PlainWord* word) { wipe_and_delete(word); }
Word load(const PlainWord* word, Site site) { return (*word)(at(site)).load(); }
void store(PlainWord* word, Word value, Site site) { (*word)(at(site)) = value; }

Semaphore* make_semaphore() {
  auto* semaphore = new Semaphore;
  semaphore->init(false, 0, 1000, RL_INFO);
  return semaphore;
}

void destroy(Semaphore* semaphore) {
  semaphore->deinit(RL_INFO);
  delete semaphore;
}

void post(Semaphore* semaphore, Site site) {
  unsigned before = 0;
  semaphore->post(1, before, at(site));
}

void wait(Semaphore* semaphore, Site site) { semaphore->wait(false, false, at(site)); }

void fence(Order order, Site site) { rl::atomic_thread_fence(as_relacy(order), at(site)); }
void fence_all_threads(Site site) { rl::systemwide_fence(at(site)); }
void yield(Site site) { rl::yield(1, at(site)); }

void fail(const char* what, Site site) {
  rl::ctx().fail_test(what, rl::test_result_user_assert_failed, at(site));
}

unsigned choose(unsigned bound) { return rl::rand(bound); }
unsigned thread_index() { return rl::thread_index(); }

bool explore(const Scenario& scenario) {
  current_scenario = &scenario;
  rl::ostringstream history;  // which does not allocate through the checked operator new
  rl::ostringstream progress;
  rl::test_params params;
  params.iteration_count = scenario.iterations;
  params.output_stream = &history;
  params.progress_stream = &progress;
  params.execution_depth_limit = 20000;
  const bool passed = scenario.threads == 2   ? rl::simulate<Suite<2>>(params)
                      : scenario.threads == 3 ? rl::simulate<Suite<3>>(params)
                                              : rl::simulate<Suite<4>>(params);
  if (!passed) std::cout << history.str();
  return passed;
}

}  // namespace weft::model::backend
