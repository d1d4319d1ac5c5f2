// Name lookups, when a name does not answer or the process has no descriptor to spare.

#include <fcntl.h>
#include <latch>

#include "reactor/fixture.hpp"

namespace weft::testing {
namespace {

/// Names that begin with "slow" do not answer until they are released.
class SlowNames : public ::testing::Test {
 protected:
  struct Server {
    std::latch released{1};
    std::atomic<int> slow_calls = 0;
  };

  ~SlowNames() override { release(); }

  void release() const {
    if (!server->released.try_wait()) server->released.count_down();
  }

  /// Begins the lookup, and stops waiting for it.
  static void give_up_on(net::Resolve& lookup) {
    EXPECT_EQ(weft::select_in_order(lookup, AfterTheOthers()).index(), 1U);
  }

  void await_slow_calls(int count) const {
    while (server->slow_calls < count) std::this_thread::yield();
  }

  const std::shared_ptr<Server> server = std::make_shared<Server>();
  const net::UseResolver resolver{[own = server](const std::string& host, std::uint16_t port) {
    if (host.starts_with("slow")) {
      ++own->slow_calls;
      own->released.wait();
    }
    if (host.ends_with("throws")) throw std::runtime_error("no server");
    return std::vector{net::Address::parse("127.0.0.1:0")->with_port(port)};
  }};
};

TEST_F(SlowNames, OneTakesAFewThreadsHoweverOftenItIsAskedFor) {
  std::vector<net::Resolve> lookups;
  for (int index = 0; index < 1000; ++index) {
    give_up_on(lookups.emplace_back(net::async_resolve("slow.test:80")));
    if (index % 2 == 1) lookups.pop_back();
  }
  EXPECT_EQ(net::resolve("quick.test:81").value().at(0).port(), 81);
  EXPECT_LE(server->slow_calls, 4);
  release();
  for (net::Resolve& lookup : lookups) EXPECT_EQ(weft::wait(lookup).value().at(0).port(), 80);
}

TEST_F(SlowNames, ManyThatWereGivenUpOnHoldUpNoOther) {
  for (int index = 0; index < 40; ++index) {
    auto lookup = net::async_resolve("slow" + std::to_string(index) + ".test:80");
    give_up_on(lookup);
    await_slow_calls(index + 1);
  }
  EXPECT_TRUE(net::resolve("quick.test:80"));
}

TEST_F(SlowNames, AnExceptionReachesEveryLookupThatSharedTheCall) {
  std::vector<net::Resolve> lookups;
  lookups.reserve(8);
  while (lookups.size() < 8) give_up_on(lookups.emplace_back(net::async_resolve("slow.throws:80")));
  release();
  for (net::Resolve& lookup : lookups) EXPECT_THROW((void)weft::wait(lookup), std::runtime_error);
}

TEST(TheFirstLookup, SaysThatNoDescriptorIsFreeAndWorksOnceOneIs) {
  in_child([] {
    // Sanitizers need descriptors to check a type that they have not seen.
    {
      const net::UseResolver warm_up([](auto&&...) { return std::unexpected(os(EMFILE)); });
      EXPECT_EQ(error_of(net::resolve("localhost:80")), os(EMFILE));
    }
    rlimit limit{};
    ::getrlimit(RLIMIT_NOFILE, &limit);
    const rlimit none{0, limit.rlim_max};
    ASSERT_EQ(::setrlimit(RLIMIT_NOFILE, &none), 0);
    const std::error_code error = error_of(net::resolve("localhost:80"));
    ASSERT_EQ(::setrlimit(RLIMIT_NOFILE, &limit), 0);
    EXPECT_EQ(error, os(EMFILE));
    EXPECT_EQ(net::resolve("localhost:80").value().at(0).port(), 80);
  });
}

}  // namespace
}  // namespace weft::testing
