#include <weft/channels.hpp>

#include <thread>

int main() {
  auto [tx, rx] = weft::channel<int>(0);
  const std::jthread sender([tx = std::move(tx)]() mutable { (void)tx.send(0); });
  return rx.recv().value_or(1);
}
