#pragma once

// Relacy's primitives on 64-bit words, behind plain functions. This header is also C++17.

#include <cstdint>

namespace weft::model::backend {

/// The values of `std::memory_order`.
enum class Order : std::uint8_t { relaxed, consume, acquire, release, acq_rel, seq_cst };
enum class Update : std::uint8_t { exchange, add, bit_and, bit_or };

struct Site {
  const char* file;
  unsigned line;
};

using Word = std::uint64_t;
struct AtomicWord;
struct PlainWord;
struct Semaphore;

AtomicWord* make_atomic(Word initial);
void destroy(AtomicWord* word);
Word load(const AtomicWord* word, Order order, Site site);
void store(AtomicWord* word, Word value, Order order, Site site);
Word update(AtomicWord* word, Update how, Word operand, Order order, Site site);
bool compare_exchange(AtomicWord* word, Word& expected, Word value, bool weak, Order success,
                      Order failure, Site site);

PlainWord* make_plain(Word initial);
void destroy(PlainWord* word);
Word load(const PlainWord* word, Site site);
void store(PlainWord* word, Word value, Site site);

Semaphore* make_semaphore();
void destroy(Semaphore* semaphore);
void post(Semaphore* semaphore, Site site);
void wait(Semaphore* semaphore, Site site);

void fence(Order order, Site site);
/// As `membarrier` does.
void fence_all_threads(Site site);
void yield(Site site);
void fail(const char* what, Site site);
unsigned choose(unsigned bound);
/// Which of the scenario's threads is calling.
unsigned thread_index();

struct Scenario {
  unsigned threads;
  unsigned iterations;
  void* (*make)();
  void (*thread)(void* state, unsigned index);
  void (*finish)(void* state);
};

/// Prints the history of a run that fails, and returns false.
bool explore(const Scenario& scenario);

}  // namespace weft::model::backend
