#include <fcntl.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <fstream>
#include <random>

#include "reactor/fixture.hpp"
#include "support/seed.hpp"

namespace weft::testing {
namespace {

using io::File;

WEFT_ON_EACH_BACKEND(Files);

// Too large to be copied from the page cache by the worker itself.
constexpr std::size_t large = 300'000;

void write_and_read_back() {
  const TemporaryFolder folder;
  auto file = File::create(folder / "file").value();
  EXPECT_TRUE(file.write_all("hello "));
  EXPECT_EQ(file.write("world").value(), 5U);
  EXPECT_TRUE(file.write_all_at("J", 0));
  EXPECT_TRUE(file.sync());
  EXPECT_EQ(file.size().value(), 11U);
  EXPECT_EQ(read_some(file), "");

  std::string word(5, '\0');
  EXPECT_TRUE(file.read_exact_at(word, 6));
  EXPECT_EQ(word, "world");
  file.seek(8);
  EXPECT_EQ(error_of(file.read_exact(word)), io::IoErrc::end_of_stream);
  EXPECT_EQ(read_some(file), "rld");

  auto log = File::open(folder / "file", {.append = true}).value();
  EXPECT_TRUE(log.write_all("!\nline"));
  EXPECT_EQ(error_of(log.write_at("x", 0)), os(EINVAL));
  EXPECT_EQ(io::read_file(folder / "file").value(), "Jello world!\nline");
  file.seek(0);
  EXPECT_EQ(io::BufferedReader(file).read_line().value(), "Jello world!");
}

TEST_P(Files, WorkInATask) { run(write_and_read_back); }

TEST(FilesAlone, WorkOnAPlainThread) { write_and_read_back(); }

TEST(FilesAlone, MistakesAreNamed) {
  const TemporaryFolder folder;
  EXPECT_EQ(error_of(File::open(folder / "absent")), os(ENOENT));
  EXPECT_EQ(error_of(File::open(folder / "")), os(EISDIR));
  EXPECT_EQ(error_of(File::open(folder / "new", {.create = true})), os(EINVAL));
  EXPECT_EQ(error_of(File::create(folder / std::string("a\0b", 3))), os(EINVAL));
  ASSERT_EQ(::mkfifo((folder / "fifo").c_str(), 0600), 0);
  EXPECT_EQ(error_of(File::open(folder / "fifo")), os(ESPIPE));

  EXPECT_TRUE(File::create(folder / "file").value().write_all("12345"));
  EXPECT_EQ(error_of(File::open(folder / "file", {.write = true, .create_new = true})), os(EEXIST));
  EXPECT_EQ(error_of(io::read_file(folder / "file", 4)), io::IoErrc::too_large);
  EXPECT_EQ(io::read_file(folder / "file", 5).value(), "12345");
  EXPECT_EQ(error_of(io::read_file("/dev/zero", 10000)), io::IoErrc::too_large);

  auto file = File::open(folder / "file").value();
  std::array<char, 1> byte{};
  EXPECT_EQ(error_of(file.write("x")), os(EBADF));
  EXPECT_EQ(error_of(file.read_at(byte, ~std::uint64_t{0})), os(EINVAL));
  EXPECT_EQ(error_of(io::PipeReader::adopt(::dup(file.native_handle()))), os(ENOTSUP));
  file.close();
  EXPECT_EQ(error_of(file.read(byte)), Errc::closed);
}

/// The bytes that the calling thread has read and written with system calls.
std::uint64_t bytes_moved_by_this_thread() {
  std::ifstream counters("/proc/thread-self/io");
  std::string label;
  std::uint64_t read = 0;
  std::uint64_t written = 0;
  counters >> label >> read >> label >> written;
  return read + written;
}

TEST_P(Files, AreNotReadOrWrittenByTheWorker) {
  run(
      [] {
        const TemporaryFolder folder;
        const std::string sent = pattern(large);
        std::string got(large, '\0');
        const std::uint64_t before = bytes_moved_by_this_thread();
        auto file = File::create(folder / "file").value();
        EXPECT_TRUE(file.write_all(sent));
        EXPECT_TRUE(file.read_exact_at(got, 0));
        EXPECT_LT(bytes_moved_by_this_thread() - before, large);
        EXPECT_TRUE(got == sent);
        EXPECT_EQ(io::read_file("/proc/thread-self/comm").value(), "weft-files\n");
      },
      {.mode = Mode::current_thread});
}

long page_faults_of_this_thread() {
  rusage usage{};
  ::getrusage(RUSAGE_THREAD, &usage);
  return usage.ru_minflt;
}

// What io_uring copies is not in a thread's counters, but whoever fills fresh pages takes the
// faults.
TEST_P(Files, ALargeCachedReadIsNotCopiedByTheWorker) {
  run(
      [] {
        constexpr long pages = 1024;
        const auto size = static_cast<std::size_t>(pages * ::sysconf(_SC_PAGESIZE));
        const TemporaryFolder folder;
        auto file = File::create(folder / "file").value();
        EXPECT_TRUE(file.write_all(std::string(size, 'x')));
        void* fresh =
            ::mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        ASSERT_NE(fresh, MAP_FAILED);
        ::madvise(fresh, size, MADV_NOHUGEPAGE);
        const long before = page_faults_of_this_thread();
        EXPECT_TRUE(file.read_exact_at({fresh, size}, 0));
        EXPECT_LT(page_faults_of_this_thread() - before, pages / 2);
        ::munmap(fresh, size);
      },
      {.mode = Mode::current_thread});
}

TEST_P(Files, ManyTasksReadWhatIsNotCachedThroughASmallQueue) {
  run(
      [] {
        const TemporaryFolder folder;
        const std::string sent = pattern(large);
        auto file = File::create(folder / "file").value();
        EXPECT_TRUE(file.write_all(sent));
        EXPECT_TRUE(file.sync());
        ::posix_fadvise(file.native_handle(), 0, 0, POSIX_FADV_DONTNEED);
        std::vector<Task<void>> readers;
        for (std::size_t offset = 0; offset + 5000 < large; offset += 5000) {
          readers.push_back(start([&, offset] {
            std::string got(5000, '\0');
            EXPECT_TRUE(file.read_exact_at(got, offset));
            EXPECT_TRUE(got == sent.substr(offset, got.size()));
          }));
        }
        join_each(readers);
      },
      {.workers = 2}, 2);
}

Co<void> transfer_in_a_coroutine(File::TransferAll transfer, bool& succeeded) {
  const Result<void> done = co_await transfer;
  succeeded = done.has_value();
}

TEST_P(Files, ACancelledWriteSaysWhetherItHappenedInACoroutineAndInASetOfOne) {
  run(
      [] {
        const TemporaryFolder folder;
        const std::string block(large, 'x');
        for (int round = 0; round < 20; ++round) {
          auto file = File::create(folder / std::to_string(round)).value();
          bool succeeded = false;
          const auto in_a_set = [&] {
            auto write = file.async_write_all(block);
            SelectSet set;
            set.add(write);
            const Result<Selected> won = set.wait();
            succeeded = won && write.take(won->outcome);
          };
          auto task =
              round % 2 == 0
                  ? start(in_a_set)
                  : weft::spawn(transfer_in_a_coroutine(file.async_write_all(block), succeeded));
          weft::yield();
          task.request_cancel();
          EXPECT_TRUE(task.join());
          EXPECT_EQ(file.size().value(), succeeded ? large : 0);
        }
      },
      {.mode = Mode::current_thread});
}

TEST(FilesAlone, AResultThatWasTakenIsNotGivenAgainAsAnEmptyOne) {
  auto read = io::async_read_file("/proc/self/comm");
  EXPECT_NE(weft::wait(read).value(), "");
  EXPECT_EQ(error_of(weft::wait(read)), Errc::closed);
}

TEST_P(Files, AnInterruptedTransferDoesAllOrNothing) {
  std::mt19937_64 random(seed());
  run(
      [&] {
        const TemporaryFolder folder;
        auto file = File::create(folder / "file").value();
        const std::string block(large, 'x');
        for (int round = 0; round < 40; ++round) {
          const bool writes = round % 2 == 0;
          bool succeeded = false;
          file.seek(0);
          auto task = start([&] {
            std::string memory = block;
            auto transfer = writes ? file.async_write_all(memory) : file.async_read_exact(memory);
            if (round % 4 < 2) {
              succeeded = weft::wait(transfer).has_value();
            } else {
              const auto won = weft::select(transfer, async_sleep(20us));
              succeeded = won.index() == 0 && std::get<0>(won);
            }
          });
          EXPECT_TRUE(weft::sleep(std::chrono::microseconds(random() % 300)));
          task.request_cancel();
          EXPECT_TRUE(task.join());
          EXPECT_EQ(file.position(), succeeded ? large : 0);
          if (writes) {
            EXPECT_EQ(file.size().value(), succeeded ? large : 0);
          }
          ASSERT_EQ(::ftruncate(file.native_handle(), writes ? large : 0), 0);
        }
      },
      {.workers = 2, .always_migrate = true});
}

TEST_P(Files, AWriteThatLosesASelectWritesNothing) {
  run([] {
    const TemporaryFolder folder;
    auto file = File::create(folder / "file").value();
    auto write = file.async_write_all("later");
    EXPECT_EQ(weft::select_in_order(write, async_sleep(0ms)).index(), 1U);
    EXPECT_TRUE(file.write_all("first "));
    EXPECT_TRUE(weft::wait(write));
    EXPECT_EQ(io::read_file(folder / "file").value(), "first later");
  });
}

}  // namespace
}  // namespace weft::testing
