#include <weft/timers/wheel.hpp>

#include <gtest/gtest.h>

#include <map>
#include <random>
#include <vector>

#include "support/seed.hpp"

namespace weft::timers {
namespace {

using namespace std::chrono_literals;

constexpr TimePoint zero{};

TEST(Wheel, RoundsUpAndNeverExpiresEarly) {
  Wheel wheel(zero + 300us, 1ms);
  Wheel::Entry entry;
  wheel.insert(entry, zero + 1301us);
  EXPECT_EQ(wheel.next_deadline(), zero + 2300us);
  EXPECT_EQ(wheel.pop_expired(zero), nullptr);
  EXPECT_EQ(wheel.pop_expired(zero + 2300us - 1ns), nullptr);
  EXPECT_EQ(wheel.pop_expired(zero + 2300us), &entry);
  EXPECT_FALSE(wheel.cancel(entry));
  EXPECT_EQ(wheel.next_deadline(), never);
}

TEST(Wheel, RefusesAResolutionThatIsNotPositive) {
  EXPECT_THROW(Wheel(zero, 0ms), std::invalid_argument);
  EXPECT_THROW(Wheel(zero, -1ms), std::invalid_argument);
}

TEST(Wheel, HandlesTheEndsOfTime) {
  for (const TimePoint start : {TimePoint::min(), zero}) {
    for (const Duration resolution : {Duration(1), Duration(1ms)}) {
      Wheel wheel(start, resolution);
      Wheel::Entry first;
      Wheel::Entry late;
      Wheel::Entry endless;
      wheel.insert(endless, never);
      wheel.insert(late, never - 1h);
      wheel.insert(first, TimePoint::min());
      EXPECT_EQ(wheel.pop_expired(start), &first);
      EXPECT_EQ(wheel.pop_expired(never - 2h), nullptr);
      EXPECT_EQ(wheel.pop_expired(never), &late);
      EXPECT_EQ(wheel.pop_expired(never), nullptr);
      EXPECT_EQ(wheel.next_deadline(), never);
      EXPECT_EQ(wheel.pop_any(), &endless);
    }
  }
}

TEST(Wheel, NearTimersAreOnTimeAsEachLevelWraps) {
  Wheel wheel(zero, 1ns);
  Wheel::Entry far;
  wheel.insert(far, never - 1ns);
  for (int level = 1; level <= 10; ++level) {
    const TimePoint wrap = zero + Duration(std::int64_t{1} << (6 * level));
    ASSERT_EQ(wheel.pop_expired(wrap - 2ns), nullptr);
    std::array<Wheel::Entry, 3> near;
    for (int index = 0; index < 3; ++index) wheel.insert(near[index], wrap + Duration(index - 1));
    for (int index = 0; index < 3; ++index) {
      const TimePoint due = wrap + Duration(index - 1);
      EXPECT_EQ(wheel.next_deadline(), due);
      EXPECT_EQ(wheel.pop_expired(due - 1ns), nullptr);
      ASSERT_EQ(wheel.pop_expired(due), &near[index]);
    }
  }
  EXPECT_TRUE(wheel.cancel(far));
}

/// A wheel, and a sorted map that says what it should do.
class CheckedWheel {
 public:
  CheckedWheel(TimePoint start, Duration resolution) : start_(start), wheel_(start, resolution) {}

  void insert(std::size_t index, TimePoint deadline) {
    forget(timers_[index]);
    const Duration tick = wheel_.resolution();
    const TimePoint due = std::max(round_down(deadline + tick - 1ns), round_down(now_));
    timers_[index].place = reference_.emplace(due, &timers_[index]);
    wheel_.insert(timers_[index], deadline);
  }

  void cancel(std::size_t index) {
    ASSERT_EQ(wheel_.cancel(timers_[index]), forget(timers_[index]));
  }

  void advance_to(TimePoint now) {
    now_ = now;
    while (!reference_.empty() && reference_.begin()->first <= now) {
      Checked* expected = reference_.begin()->second;
      ASSERT_EQ(wheel_.pop_expired(now), expected);
      forget(*expected);
    }
    ASSERT_EQ(wheel_.pop_expired(now), nullptr);
    ASSERT_GT(wheel_.next_deadline_bound(), now);
  }

  void check_next_deadline() {
    ASSERT_EQ(wheel_.size(), reference_.size());
    ASSERT_LE(wheel_.next_deadline_bound(), next());
    ASSERT_EQ(wheel_.next_deadline(), next());
  }

  TimePoint now() const { return now_; }
  TimePoint next() const { return reference_.empty() ? never : reference_.begin()->first; }

  static constexpr std::size_t capacity = 500;

 private:
  struct Checked;
  using Reference = std::multimap<TimePoint, Checked*>;
  struct Checked : Wheel::Entry {
    std::optional<Reference::iterator> place;
  };

  TimePoint round_down(TimePoint time) const {
    return time < start_ ? start_ : time - (time - start_) % wheel_.resolution();
  }

  bool forget(Checked& timer) {
    const auto place = std::exchange(timer.place, std::nullopt);
    if (place) reference_.erase(*place);
    return place.has_value();
  }

  TimePoint start_;
  TimePoint now_ = start_;
  Wheel wheel_;
  Reference reference_;
  std::vector<Checked> timers_{capacity};
};

TEST(Wheel, MatchesASortedReferenceOverYears) {
  std::mt19937_64 random(weft::testing::seed());
  // Every order of magnitude is as likely as any other.
  const auto span_below = [&](unsigned bits) {
    return Duration(random() % (std::uint64_t{2} << (random() % bits)));
  };
  for (const Duration resolution : {Duration(1), Duration(10us), Duration(1ms), Duration(7ms)}) {
    const TimePoint start = zero + span_below(55);
    CheckedWheel wheel(start, resolution);
    for (int step = 0; step < 20'000 || wheel.now() - start < std::chrono::years(5); ++step) {
      const std::size_t timer = random() % CheckedWheel::capacity;
      const auto choice = random() % 16;
      if (choice < 8) {
        wheel.insert(timer, wheel.now() + span_below(58));
      } else if (choice < 9) {
        wheel.insert(timer, wheel.now() - span_below(30));
      } else if (choice < 12) {
        wheel.cancel(timer);
      } else if (choice < 13) {
        wheel.advance_to(wheel.now() + span_below(54));
      } else if (choice < 14) {
        wheel.advance_to(std::clamp(wheel.next() - span_below(1), wheel.now(), wheel.now() + 24h));
      } else {
        wheel.check_next_deadline();
      }
      ASSERT_FALSE(HasFailure()) << "at step " << step;
    }
  }
}

}  // namespace
}  // namespace weft::timers
