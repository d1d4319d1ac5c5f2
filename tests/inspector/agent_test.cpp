#include <weft/inspector.hpp>

#include <grpc/grpc.h>
#include <gtest/gtest.h>

#include <cstdlib>
#include <filesystem>

namespace weft::inspector {
namespace {

class AgentInAFolder : public ::testing::Test {
 protected:
  void SetUp() override { ASSERT_NE(mkdtemp(folder.data()), nullptr); }
  void TearDown() override { std::filesystem::remove_all(folder); }

  // Not under TMPDIR, which may be too long for a socket's path.
  std::string folder = "/tmp/weft-test-XXXXXX";
};

// Shutting it down would hold up the program's exit for seconds after a large reply.
TEST_F(AgentInAFolder, LeavesGrpcRunningAndCanStartAgain) {
  for (int round = 0; round < 2; ++round) {
    std::string socket;
    {
      const Agent agent({.enabled = true, .directory = folder});
      socket = agent.socket_path();
      EXPECT_TRUE(std::filesystem::is_socket(socket)) << agent.problem();
    }
    EXPECT_FALSE(std::filesystem::exists(socket));
    EXPECT_TRUE(grpc_is_initialized());
  }
}

TEST_F(AgentInAFolder, DoesNotTakeALeadingDoubleSlashForAHost) {
  const Agent agent({.enabled = true, .directory = "/" + folder});
  EXPECT_TRUE(std::filesystem::is_socket(agent.socket_path())) << agent.problem();
}

}  // namespace
}  // namespace weft::inspector
