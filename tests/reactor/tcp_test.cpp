#include <csignal>

#include "reactor/fixture.hpp"

namespace weft::testing {
namespace {

WEFT_ON_EACH_BACKEND(Tcp);

TEST_P(Tcp, EchoesManyRoundTrips) {
  run([] {
    Connection link = connected();
    auto echo = start([&] {
      for (std::string got; !(got = read_some(link.server)).empty();) {
        ASSERT_TRUE(link.server.write_all(got));
      }
    });
    for (int round = 0; round < 200; ++round) {
      EXPECT_TRUE(link.client.write_all(std::to_string(round)));
      EXPECT_EQ(read_some(link.client), std::to_string(round));
    }
    link.client.close();
    EXPECT_TRUE(echo.join());
  });
}

TEST_P(Tcp, CarriesMoreThanTheBuffersHold) {
  run([] {
    Connection link = connected();
    const std::string sent = pattern(3'000'000);
    EXPECT_TRUE(link.client.set_send_buffer_size(65536));
    auto reader = start([&] { EXPECT_TRUE(link.server.read_all().value() == sent); });
    await_io_waits();
    EXPECT_TRUE(link.client.write_all(sent));
    link.client.close();
    EXPECT_TRUE(reader.join());
  });
}

TEST_P(Tcp, SignalWakesAWaiter) {
  run([] {
    auto signals = io::Signals::listen({SIGUSR1}).value();
    auto waiter = start([&] { EXPECT_EQ(signals.wait().value(), SIGUSR1); });
    await_io_waits();
    ::kill(::getpid(), SIGUSR1);
    EXPECT_TRUE(waiter.join());
  });
}

}  // namespace
}  // namespace weft::testing
