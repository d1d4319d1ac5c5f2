#include "helpers.hpp"

namespace weft::testing {
namespace {

int throw_cause() { throw std::out_of_range("the cause"); }

/// The status, and then what went to standard error.
std::string outcome_of(const std::function<int()>& main) {
  ::testing::internal::CaptureStderr();
  const int status = main();
  return std::to_string(status) + ' ' + ::testing::internal::GetCapturedStderr();
}

TEST(Unwrap, GivesTheValueOrThrowsWithCauseAndPlace) {
  Result<std::unique_ptr<int>> kept = std::make_unique<int>(7);
  EXPECT_EQ(&unwrap(kept), &*kept);
  EXPECT_EQ(*unwrap(std::move(kept)), 7);
  const std::string line = std::to_string(__LINE__ + 1);
  const auto fails = [] { unwrap(broken_pipe(), "writing\n"); };
  EXPECT_CONTAINS(message_of<std::system_error>(fails),
                  "errors_test.cpp:" + line + ": writing\\x0a: Broken pipe");
  EXPECT_CONTAINS(message_of<UnwrapError>([] {
                    const Sender<int> alone = channel<int>(1).first;
                    unwrap(alone.send(1));
                  }),
                  ": closed");
}

int pass_up(int levels) {
  if (levels == 0) return throw_cause();
  auto joined = spawn([levels] { return pass_up(levels - 1); }).join();
  return levels % 3 == 0 ? unwrap(joined) : joined.value();
}

TEST(Unwrap, AJoinKeepsTheTasksException) {
  run_threaded([] {
    try {
      unwrap(spawn("worker", throw_cause).join());
      ADD_FAILURE();
    } catch (const UnwrapError& error) {
      EXPECT_CONTAINS(error.what(), "the cause\n  in task");
      EXPECT_EQ(error.code(), Errc::failed);
      EXPECT_THROW(std::rethrow_exception(error.cause()), std::out_of_range);
    }
    EXPECT_CONTAINS(message_of<std::bad_expected_access<JoinError>>([] { pass_up(1); }),
                    "the cause");
    EXPECT_CONTAINS(message_of<std::exception>([] { pass_up(20); }), "the cause");
  });
}

TEST(RunMain, TurnsEveryFailureIntoAMessageAndAStatus) {
  EXPECT_EQ(run_main([] {}), 0);
  EXPECT_EQ(run_main([]() -> Co<Result<int>> { co_return 3; }), 3);
  EXPECT_EQ(outcome_of([] { return run_main(throw_cause); }), "1 error: the cause\n");
  EXPECT_CONTAINS(outcome_of([] { return run_main(broken_pipe<void>); }), "Broken pipe");
  EXPECT_CONTAINS(outcome_of([] { return run_main({.workers = 9999}, throw_cause); }),
                  "1 error: weft: Config::workers is 9999");
}

TEST(Run, NamesAPortThatIsInUse) {
  const auto first = net::TcpListener::bind("127.0.0.1:0").value();
  const auto second = [&] { (void)net::TcpListener::bind(first.local_address()).value(); };
  EXPECT_CONTAINS(
      message_of<std::bad_expected_access<std::error_code>>([&] { run_threaded(second); }),
      "Address already in use");
}

TEST(Run, ReadsSettingsAsPeopleTypeThem) {
  const std::vector<std::pair<const char*, const char*>> settings{
      {"WEFT_WORKERS", "auto"},
      {"WEFT_STACK_SIZE", "\"2Mi\""},
      {"WEFT_STALL_REPORT_AFTER", "1m30s"},
      {"WEFT_WATCHDOG_THRESHOLD", "off"}};
  for (const auto& [name, value] : settings) setenv(name, value, 1);
  EXPECT_GT(weft::run({.plugins = {watchdog::plugin()}}, stack_remaining), 3U << 19);
  for (const auto& [name, value] : settings) unsetenv(name);
}

TEST(RunDeathTest, PointsOutAMisspeltVariable) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");  // A new process, as each looks only once.
  setenv("WEFT_INSPECTOR", "off", 1);
  EXPECT_EXIT(std::_Exit(run_main(cancelled)), ::testing::ExitedWithCode(0),
              "did you mean WEFT_INSPECT\\?");
  unsetenv("WEFT_INSPECTOR");
}

}  // namespace
}  // namespace weft::testing
