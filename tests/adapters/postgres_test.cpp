// with-postgres starts the server, and names it in WITH_POSTGRES.

#include <postgres/pool.hpp>

#include <set>

#include "helpers.hpp"

namespace weft::testing {
namespace {

using postgres::Rows;

class Postgres : public ::testing::Test {
 protected:
  void SetUp() override {
    const char* given = std::getenv("WITH_POSTGRES");
    if (!given) GTEST_SKIP() << "run this through tests/adapters/with-postgres";
    settings = given;
  }

  static std::string one_value(postgres::Result<Rows> rows) {
    return rows ? rows->at(0).at(0).value_or("NULL") : "failed: " + rows.error().message;
  }

  /// As the server itself sees it.
  std::string count_sleepers() const {
    return one_value(
        postgres::Pool(settings, 1)
            .query("select count(*) from pg_stat_activity where wait_event = 'PgSleep'"));
  }

  std::string settings;
};

TEST_F(Postgres, RowsParametersAndErrors) {
  run_threaded([&] {
    postgres::Pool pool(settings, 1);
    const std::string backend = one_value(pool.query("select pg_backend_pid()"));
    EXPECT_EQ(pool.query("select $1::text, $2::int, n from generate_series(1, 2) n",
                         {"it's", std::nullopt})
                  .value(),
              (Rows{{"it's", std::nullopt, "1"}, {"it's", std::nullopt, "2"}}));
    const std::string large(4 << 20, 'x');
    EXPECT_TRUE(one_value(pool.query("select $1::text", {large})) == large);
    EXPECT_EQ(pool.query("select 1 / 0").error().sql_state, "22012");
    EXPECT_CONTAINS(one_value(pool.query("select $1::text", {std::string(1, '\0')})), "NUL");
    EXPECT_EQ(one_value(pool.query("select pg_backend_pid()")), backend);
    EXPECT_CONTAINS(one_value(pool.query("copy (select 1) to stdout")), "COPY");
    EXPECT_EQ(one_value(pool.query("select 1")), "1");
    EXPECT_CONTAINS(one_value(postgres::Pool(settings + " dbname=none", 1).query("select 1")),
                    "\"none\" does not exist");
  });
}

TEST_F(Postgres, CoroutinesShareAtMostItsSize) {
  run_threaded([&] {
    postgres::Pool pool(settings, 3);
    TaskGroup<Rows> queries;
    for (int made = 0; made < 30; ++made) {
      queries.spawn(pool.async_query("select pg_backend_pid(), $1::int", {std::to_string(made)}));
    }
    std::set<std::string> backends;
    int expected = 0;
    for (const auto& rows : unwrap(queries.all())) {
      backends.insert(one_value(rows));
      EXPECT_EQ(rows.at(0).at(1), std::to_string(expected++));
    }
    EXPECT_LE(backends.size(), 3U);
  });
}

TEST_F(Postgres, AnInterruptionCancelsTheStatementOnTheServer) {
  run_threaded([&] {
    postgres::Pool pool(settings, 1);
    auto sleeper = spawn(pool.async_query("select pg_sleep(3600)", {}));
    poll_until([&] { return count_sleepers() == "1"; });
    EXPECT_EQ(timeout(1ms, [&] { return pool.query("select 1"); }).error().code, Errc::timed_out);
    EXPECT_EQ(sleeper.cancel().value().error().code, Errc::cancelled);
    poll_until([&] { return count_sleepers() == "0"; });

    // With limits so short that the request to cancel may overtake the statement.
    int answered = 0;
    for (auto limit = 100us; answered < 5; limit += 500us) {
      auto lease = pool.lease().value();
      const std::string backend = one_value(lease->query("select pg_backend_pid()"));
      const auto late = timeout(limit, [&] { return lease->query("select pg_sleep(3600)"); });
      EXPECT_EQ(late.error().code, Errc::timed_out);
      if (late.error().sql_state != "57014") continue;  // It was not sent.
      ++answered;
      EXPECT_EQ(one_value(lease->query("select pg_backend_pid()")), backend);
    }
    poll_until([&] { return count_sleepers() == "0"; });
  });
}

TEST_F(Postgres, AShutdownCancelsTheStatementOnTheServer) {
  const auto fail_beside_a_statement = [&] {
    spawn([&] { (void)postgres::Pool(settings, 1).query("select pg_sleep(3600)"); }).detach();
    poll_until([&] { return count_sleepers() == "1"; });
    throw std::range_error("cancels every task, and those that start later");
  };
  EXPECT_THROW(run_threaded(fail_beside_a_statement), std::range_error);
  run_threaded([&] { poll_until([&] { return count_sleepers() == "0"; }); });
}

TEST_F(Postgres, OpenTransactionsAndDeadConnectionsAreNotReused) {
  run_threaded([&] {
    postgres::Pool pool(settings, 1);
    {
      auto lease = pool.lease().value();
      EXPECT_TRUE(lease->query("begin") && lease->query("create table abandoned ()"));
    }
    EXPECT_EQ(pool.query("select * from abandoned").error().sql_state, "42P01");

    const std::string backend = one_value(pool.query("select pg_backend_pid()"));
    postgres::Pool other(settings, 1);
    EXPECT_EQ(one_value(other.query("select pg_terminate_backend($1, 60000)", {backend})), "t");
    EXPECT_EQ(one_value(pool.query("select 1")), "1");
    EXPECT_FALSE(pool.query("select pg_terminate_backend(pg_backend_pid()), pg_sleep(3600)"));
    EXPECT_EQ(one_value(pool.query("select 1")), "1");
  });
}

TEST_F(Postgres, TheProgram) {
  io::Process quick = start_program(POSTGRES_EXAMPLE, {settings, "60000", "select 6 * 7, null"});
  EXPECT_CONTAINS(quick.output().read_all().value(), "42\tNULL\n");
  EXPECT_EQ(quick.wait()->code, 0);
  io::Process slow = start_program(POSTGRES_EXAMPLE, {settings, "100", "select pg_sleep(3600)"});
  EXPECT_CONTAINS(slow.output().read_all().value(), "failed: ");
  EXPECT_EQ(slow.wait()->code, 1);
}

}  // namespace
}  // namespace weft::testing
