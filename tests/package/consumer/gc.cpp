#include <weft/gc.hpp>

int main() {
  weft::gc::Heap heap;
  const weft::gc::Mutator attached(heap);
  const auto kept = heap.make_string("kept");
  (void)heap.make_string("dropped");
  heap.collect();
  return heap.stats().live_objects == 1 ? 0 : 1;
}
