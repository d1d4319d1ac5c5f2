// Only the reading of settings: nothing here opens a socket.

#include "endpoints.hpp"

#include <gtest/gtest.h>

#include <stdexcept>

namespace weft::inspector::detail {
namespace {

std::string verdict_on_waiver(const char* address) {
  try {
    return tcp_endpoint({.tcp_address = address, .insecure_loopback = true})->host;
  } catch (const std::runtime_error& error) {
    return error.what();
  }
}

TEST(Endpoints, TlsCanBeWaivedOnLoopbackAlone) {
  EXPECT_EQ(verdict_on_waiver("127.0.0.2:1"), "127.0.0.2");
  EXPECT_EQ(verdict_on_waiver("[::1]:1"), "[::1]");
  for (const char* address : {"0.0.0.0:1", "[::]:1", "192.0.2.127:1"}) {
    EXPECT_TRUE(verdict_on_waiver(address).contains("only on loopback")) << address;
  }
  EXPECT_TRUE(verdict_on_waiver("127.0.0.1.example:1").contains("not a numeric address"));
}

}  // namespace
}  // namespace weft::inspector::detail
