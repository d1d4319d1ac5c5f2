#pragma once

// The programs that the simulated tasks run.

#include <ostream>

#include "machine/machine.hpp"

namespace weft::simulation {

enum class Shape : std::uint8_t {
  /// A node spawns its children, and joins them in that order.
  even,
  /// Its first child is one level lower and the others two, as in Fibonacci's recursion.
  unbalanced,
  /// It spawns all but one child, and computes that one itself.
  half_inline,
  scopes,
};

enum class Leaf : std::uint8_t { plain, cooperates, yields, runs_long, cooperates_long, sleeps };

struct Tree {
  Shape shape = Shape::even;
  int fan_out = 2;
  int depth = 0;
  Leaf leaf = Leaf::plain;
  Duration leaf_time = 20us;
};

int leaves_of(const Tree& tree);
Script grow(Machine& machine, Tree tree);

/// Ways to keep a worker busy for ever.
enum class Loop : std::uint8_t {
  cooperates,
  yields,
  spawns_and_joins,
  ping_pong,
  spawns_successor,
  /// Spawns a task, and yields until that has run.
  spins_on_child,
  /// Runs one small tree after another.
  repeats_tree,
};

inline constexpr auto all_loops = {
    Loop::cooperates,       Loop::yields,         Loop::spawns_and_joins, Loop::ping_pong,
    Loop::spawns_successor, Loop::spins_on_child, Loop::repeats_tree};

/// It computes for `step` between weft calls.
Script endless(Machine& machine, Loop loop, Duration step);

struct Child {
  Script script;
  Options options;
};

Script once(Action action);
Script in_order(Script first, Script second);
/// A turn that began with a woken task counts as that task's. This leaves it first.
Script from_the_line(Script script);
/// Spawns `children`, and waits for them unless they are detached.
Script parent_of(Machine& machine, std::vector<Child> children);
/// Computes for `total`, and calls `cooperate` after each `step`.
Script cooperating(Duration total, Duration step);
/// For ever is woken, by a timer or another thread, and answers at once.
Script responder(Machine& machine);

std::ostream& operator<<(std::ostream& out, const Tree& tree);
std::ostream& operator<<(std::ostream& out, Loop loop);
std::ostream& operator<<(std::ostream& out, const Settings& settings);

}  // namespace weft::simulation
