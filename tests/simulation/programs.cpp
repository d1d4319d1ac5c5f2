#include "programs.hpp"

#include <array>

namespace weft::simulation {
namespace {

/// Long enough for the monitor to find the worker stuck.
constexpr Duration long_leaf_time = 4ms;
constexpr int leaves_per_long_one = 16;

Tree subtree(Tree tree, int child) {
  tree.depth -= tree.shape == Shape::unbalanced && child > 0 ? 2 : 1;
  return tree;
}

Tree small_tree(Duration leaf_time) { return {.fan_out = 3, .depth = 2, .leaf_time = leaf_time}; }

Script leaf(Machine& machine, Tree tree) {
  const bool is_long = tree.leaf == Leaf::runs_long && machine.random.one_in(leaves_per_long_one);
  const Duration time = machine.random.between(tree.leaf_time / 2, tree.leaf_time * 3 / 2);
  co_yield compute(is_long ? long_leaf_time : time / 2);
  if (tree.leaf == Leaf::cooperates) co_yield cooperate();
  if (tree.leaf == Leaf::cooperates_long && machine.random.one_in(256)) {
    co_yield cooperating(100ms, 1ms);
  }
  if (tree.leaf == Leaf::yields) co_yield yield();
  if (tree.leaf == Leaf::sleeps) co_yield sleep(machine.random.between(100us, 2ms));
  co_yield compute(time / 2);
}

Script return_serves(Machine& machine, Signal& serve, Signal& answer, Duration step) {
  for (;;) {
    co_yield await(serve);
    co_yield compute(step);
    machine.post(answer);
  }
}

Script ping_pong(Machine& machine, Duration step) {
  Signal serve;
  Signal answer;
  machine.spawn(return_serves(machine, serve, answer, step));
  for (;;) {
    co_yield compute(step);
    machine.post(serve);
    co_yield await(answer);
  }
}

Script successor(Machine& machine, Duration step) {
  co_yield compute(step);
  machine.spawn(endless(machine, Loop::spawns_successor, step), {.bond = Bond::detached});
}

Script spin_on_child(Machine& machine, Duration step) {
  Task& child = machine.spawn(once(compute(step)));
  while (!child.has_ended) {
    co_yield compute(step);
    co_yield yield();
  }
  co_yield join(child);
}

}  // namespace

int leaves_of(const Tree& tree) {
  if (tree.depth <= 0) return 1;
  const int first = leaves_of(subtree(tree, 0));
  const int other = tree.shape == Shape::unbalanced ? leaves_of(subtree(tree, 1)) : first;
  return first + (tree.fan_out - 1) * other;
}

Script grow(Machine& machine, Tree tree) {
  if (tree.depth <= 0) {
    co_yield leaf(machine, tree);
    co_return;
  }
  const bool has_scope = tree.shape == Shape::scopes;
  const Options options{.bond = has_scope ? Bond::scoped : Bond::joined};
  const int spawned = tree.fan_out - (tree.shape == Shape::half_inline ? 1 : 0);
  std::vector<Task*> children;
  children.reserve(static_cast<std::size_t>(spawned));
  for (int child = 0; child < spawned; ++child) {
    children.push_back(&machine.spawn(grow(machine, subtree(tree, child)), options));
  }
  if (spawned < tree.fan_out) co_yield grow(machine, subtree(tree, spawned));
  if (has_scope) {
    co_yield end_scope();
  } else {
    for (Task* child : children) co_yield join(*child);
  }
}

Script endless(Machine& machine, Loop loop, Duration step) {
  for (;;) {
    switch (loop) {
      case Loop::cooperates:
      case Loop::yields:
        co_yield compute(step);
        co_yield Action(loop == Loop::yields ? yield() : cooperate());
        break;
      case Loop::spawns_and_joins:
        co_yield join(machine.spawn(once(compute(step))));
        break;
      case Loop::ping_pong:
        co_yield ping_pong(machine, step);
        break;
      case Loop::spawns_successor:
        co_yield successor(machine, step);
        co_return;
      case Loop::repeats_tree:
        co_yield grow(machine, small_tree(step));
        break;
      case Loop::spins_on_child:
        co_yield spin_on_child(machine, step);
        break;
    }
  }
}

Script once(Action action) { co_yield action; }

Script in_order(Script first, Script second) {
  co_yield std::move(first);
  co_yield std::move(second);
}

Script from_the_line(Script script) { return in_order(once(yield()), std::move(script)); }

Script parent_of(Machine& machine, std::vector<Child> children) {
  std::vector<Task*> to_join;
  for (Child& child : children) {
    Task& task = machine.spawn(std::move(child.script), child.options);
    if (child.options.bond == Bond::joined) to_join.push_back(&task);
  }
  for (Task* task : to_join) co_yield join(*task);
  co_yield end_scope();
}

Script cooperating(Duration total, Duration step) {
  for (; total > 0ms; total -= step) {
    co_yield compute(step);
    co_yield cooperate();
  }
}

Script responder(Machine& machine) {
  for (;;) {
    const Duration pause = machine.random.between(500us, 8ms);
    const Action wait = machine.random.one_in(2) ? sleep(pause) : await_thread(pause);
    co_yield wait;
    co_yield compute(5us);
  }
}

std::ostream& operator<<(std::ostream& out, const Tree& tree) {
  constexpr std::array shapes{"even", "unbalanced", "half inline", "scopes"};
  constexpr std::array leaves{
      "are plain", "cooperate", "yield", "run long", "run long and cooperate", "sleep"};
  return out << "tree (" << shapes[static_cast<std::size_t>(tree.shape)] << ", fan-out "
             << tree.fan_out << ", depth " << tree.depth << ", leaves of " << tree.leaf_time / 1us
             << " us that " << leaves[static_cast<std::size_t>(tree.leaf)] << ")";
}

std::ostream& operator<<(std::ostream& out, Loop loop) {
  constexpr std::array names{
      "cooperates",        "yields",           "spawns and joins", "plays ping-pong",
      "spawns successors", "spins on a child", "repeats a tree"};
  return out << "loop that " << names[static_cast<std::size_t>(loop)];
}

std::ostream& operator<<(std::ostream& out, const Settings& settings) {
  out << settings.workers << " workers";
  if (settings.max_extra_workers) out << ", at most " << *settings.max_extra_workers << " more";
  return out;
}

}  // namespace weft::simulation
