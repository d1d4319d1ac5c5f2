#include <weft/scheduler.hpp>

int main() {
  return weft::Scheduler().run([] { return weft::spawn([] { return 0; }).join().value_or(1); });
}
