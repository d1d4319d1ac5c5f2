#include <weft/reactor.hpp>

int main() {
  auto listener = weft::net::TcpListener::bind("127.0.0.1:0").value();
  weft::net::TcpStream::connect(listener.local_address()).value().write_all("ping").value();
  return listener.accept().value().read_all() == "ping" ? 0 : 1;
}
