#include <weft/core/detail/cgroup.hpp>
#include <weft/core/detail/cpus.hpp>

#include <gtest/gtest.h>

#include <filesystem>
#include <fstream>

namespace weft::detail {
namespace {

class Cgroups : public ::testing::Test {
 protected:
  void SetUp() override { ASSERT_NE(mkdtemp(root.data()), nullptr); }
  void TearDown() override { std::filesystem::remove_all(root); }

  void write(const std::string& path, const std::string& text) const {
    std::filesystem::create_directories(std::filesystem::path(root + path).parent_path());
    std::ofstream(root + path) << text << '\n';
  }

  std::string root = ::testing::TempDir() + "weft-cgroup-XXXXXX";
};

TEST_F(Cgroups, AQuotaOnAParentGroupCounts) {
  write("/proc/self/cgroup", "0::/pods/ours/app");
  write("/proc/self/mountinfo", "30 24 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw");
  write("/sys/fs/cgroup/pods/cpu.max", "800000 100000");
  write("/sys/fs/cgroup/pods/ours/cpu.max", "200000 100000");
  write("/sys/fs/cgroup/pods/ours/app/cpu.max", "max 100000");
  write("/sys/fs/cgroup/pods/memory.max", "1048576");
  write("/sys/fs/cgroup/pods/ours/app/memory.max", "max");
  EXPECT_EQ(cgroup_cpu_limit(root), 2.0);
  EXPECT_EQ(cgroup_memory_limit(root), 1048576U);
}

TEST_F(Cgroups, TheThrottlingLimitCountsIfItIsLower) {
  write("/proc/self/cgroup", "0::/app");
  write("/proc/self/mountinfo", "30 24 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw");
  write("/sys/fs/cgroup/app/memory.max", "4194304");
  write("/sys/fs/cgroup/app/memory.high", "max");
  EXPECT_EQ(cgroup_memory_limit(root), 4194304U);
  write("/sys/fs/cgroup/app/memory.high", "1048576");
  EXPECT_EQ(cgroup_memory_limit(root), 1048576U);
}

TEST_F(Cgroups, VersionOneInAContainerThatMountsItsOwnGroup) {
  write("/proc/self/cgroup", "5:cpuset:/other\n4:memory:/box/1\n3:cpu,cpuacct:/box/1/inner");
  write("/proc/self/mountinfo",
        "31 24 0:27 /box/1 /sys/fs/cgroup/cpu rw - cgroup cgroup rw,cpu,cpuacct\n"
        "32 24 0:28 /box/1 /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory");
  write("/sys/fs/cgroup/cpu/cpu.cfs_quota_us", "-1");
  write("/sys/fs/cgroup/cpu/cpu.cfs_period_us", "100000");
  write("/sys/fs/cgroup/cpu/inner/cpu.cfs_quota_us", "150000");
  write("/sys/fs/cgroup/cpu/inner/cpu.cfs_period_us", "100000");
  write("/sys/fs/cgroup/memory/memory.limit_in_bytes", "9223372036854771712");
  EXPECT_EQ(cgroup_cpu_limit(root), 1.5);
  EXPECT_EQ(cgroup_memory_limit(root), std::nullopt);
}

TEST_F(Cgroups, NoFilesMeansNoLimit) { EXPECT_EQ(cgroup_cpu_limit(root), std::nullopt); }

TEST(Cpus, FollowTheQuotaRoundedUp) {
  EXPECT_EQ(cpus_under_quota(64, 2.0), 2U);
  EXPECT_EQ(cpus_under_quota(64, 2.5), 3U);
  EXPECT_EQ(cpus_under_quota(64, 0.1), 1U);
  EXPECT_EQ(cpus_under_quota(4, 16.0), 4U);
  EXPECT_EQ(cpus_under_quota(64, std::nullopt), 64U);
}

}  // namespace
}  // namespace weft::detail
