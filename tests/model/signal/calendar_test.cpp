#include "model/signal/timestamp.hpp"
#include "tests/model/signal/signals.hpp"

namespace dempc::model {
namespace {

using Hours = std::vector<double>;

constexpr std::string_view spring = "time,p\n2024-03-31 00:00,1\n2024-03-31 01:00,2\n2024-03-31 03:00,3\n";
constexpr std::string_view autumn =
    "time,p\n2024-10-27 01:00,1\n2024-10-27 02:00,2\n2024-10-27 02:00,3\n2024-10-27 03:00,4\n";
constexpr std::string_view in_utc =
    "time (UTC),p\n2024-01-15 00:00,1\n2024-01-15 01:00,2\n2024-01-15 02:00,3\n2024-01-15 03:00,4\n";

TEST(Calendar, AYearOfLocalQuarterHoursIsEvenInEveryZoneAndEitherOrder) {
  for (const std::string name :
       {"Europe/Berlin", "America/New_York", "Australia/Lord_Howe", "America/Santiago", "Europe/Dublin"}) {
    const Zone zone = Zones().named(name, start_of("f"));
    std::vector<std::string> rows;
    constexpr int count = 366 * 96;
    for (int row = 0; row < count; ++row) {
      // Only the nights around a change are close together, which keeps the test quick.
      const double instant = 1'704'067'200 + (900.0 * row);
      if (row % 96 == 0 || zone.offset_at(instant - 20'000) != zone.offset_at(instant + 20'000)) {
        rows.push_back(zone.text(instant).substr(0, 16) + "," + std::to_string(900 * row) + "\n");
      }
    }
    ASSERT_GT(rows.size(), 366U + 80);
    for (int turn = 0; turn < 2; ++turn, std::ranges::reverse(rows)) {
      std::string text = "time,p\n";
      std::ranges::for_each(rows, [&](const std::string& row) { text += row; });
      const Series series = with_signal(text, "timezone: " + name).signals.front().series;
      EXPECT_EQ(series.times, series.values) << name;
    }
  }
}

TEST(Calendar, AClockChangeIsNeverMisreadInSilence) {
  EXPECT_TRUE(warns(with_signal(spring), "an hour is missing before '2024-03-31 03:00'"));
  EXPECT_TRUE(refuses([] { with_signal(autumn); }, "if the clocks change here, set 'timezone'"));
  const std::string standard = "time,p\n2024-03-31 01:00,1\n2024-03-31 02:00,2\n";
  EXPECT_TRUE(
      refuses([&] { with_signal(standard, "", {"timezone=Europe/Berlin"}); }, "an offset such as +01:00"));
  EXPECT_EQ(hourly(with_signal(standard, "timezone: '+01:00'", {"timezone=Europe/Berlin"}), 2),
            (Hours{1, 2}));
  EXPECT_TRUE(warns(with_signal("time,p\n2024-10-27 01:00,1\n2024-10-27 02:00,2\n2024-10-27 03:00,3\n",
                                "timezone: Europe/Berlin"),
                    "but the file does not"));
}

TEST(Calendar, MarketsNameTheHoursOfAChangeInSeveralWays) {
  for (const std::string_view text :
       {"day,hour,p\n2024-10-27,23,1\n2024-10-27,24,2\n2024-10-27,25,3\n2024-10-28,1,4\n",
        "day,hour,p\n2024-03-30,24,1\n2024-03-31,1,2\n2024-03-31,2,3\n2024-03-31,3,4\n",
        "MTU,p\n27/10/2024 01:00:00 - 27/10/2024 02:00:00 (CEST),1\n27/10/2024 02:00:00 (CEST) - 27/10/2024 "
        "02:00:00 (CET),2\n"
        "27/10/2024 02:00:00 (CET) - 27/10/2024 03:00:00,3\n27/10/2024 03:00:00 - 27/10/2024 04:00:00,4\n"}) {
    EXPECT_EQ(hourly(with_signal(text, "", {"timezone=Europe/Madrid"}), 4), (Hours{1, 2, 3, 4})) << text;
  }
}

TEST(Calendar, SignalsAreAlignedOnTheStart) {
  EXPECT_EQ(hourly(with_signal(in_utc, "", {"start=2024-01-15 02:00", "timezone=Europe/Berlin"}), 2),
            (Hours{2, 3}));
  EXPECT_EQ(hourly(with_signal(in_utc, "timezone: Europe/Berlin", {"start=2024-01-15T01:00Z"}), 2),
            (Hours{3, 4}));
  EXPECT_EQ(hourly(with_signal(autumn, "", {"start=2024-10-27 02:00+01:00", "timezone=Europe/Berlin"}), 2),
            (Hours{3, 4}));
  EXPECT_TRUE(warns(with_signal(in_utc, "", {"start=2024-01-15"}), "'start' has no offset"));
  EXPECT_TRUE(
      warns(with_signal(spring, "", {"start=2024-03-31T00:00Z"}), "have no offset, so they are read in UTC"));
  EXPECT_TRUE(warns(with_signal(in_utc, "", {"start=2024-01-14T23:00Z"}),
                    "begins at 2024-01-15 00:00+00:00, after 'start'"));
  EXPECT_TRUE(warns(with_signal(in_utc, "", {"start=2025-01-14T23:00Z"}), "passes the last row"));
  EXPECT_TRUE(
      refuses_carts({"start=2024-10-27 02:30", "timezone=Europe/Berlin"}, "repeats the hour of 'start'"));
  EXPECT_TRUE(refuses_carts({"start=01/02/2024"}, "'start' must be a date"));
  EXPECT_TRUE(refuses_carts({"timezone=Europe/Berlinn"}, "unknown time zone"));
  EXPECT_TRUE(refuses_carts({"timezone=../../etc/localtime"}, "unknown time zone"));
}

TEST(Calendar, FilesThatBeginApartGetAWarningWithoutAStart) {
  const auto two = [](std::string_view other) {
    return carts({"signals={a: {file: a, column: p}, b: {file: b, column: p}}"},
                 {{"a", std::string(in_utc)}, {"b", std::string(other)}});
  };
  EXPECT_TRUE(warns(two("time,p\n2024-01-15 00:00+01:00,1"), "set 'start' to align them"));
  EXPECT_FALSE(warns(two("time,p\n2024-01-15 01:00+01:00,1"), "'start'"));
  EXPECT_FALSE(warns(two("time,p\n0,1"), "'start'"));
}

TEST(Calendar, ADailyTariffStaysOnTheLocalClock) {
  const Scenario scenario = with_signal("time,p\n00:00,1\n07:00,2\n22:00,1", "repeat: true",
                                        {"start=2024-03-30 05:00", "timezone=Europe/Berlin"});
  const Hours values = hourly(scenario, 27);
  EXPECT_EQ((Hours{values[1], values[2], values[24], values[25]}), (Hours{1, 2, 1, 2}))
      << "the night is an hour shorter";
}

TEST(Calendar, ARepeatedYearMeetsTheStartOnItsDate) {
  std::string text = "time,p\n";
  for (int day = 0; day < 366; ++day) {
    text += Zone().text(1'451'606'400 + (day * seconds_per_day)) + "," + std::to_string(day) + "\n";  // 2016
  }
  EXPECT_EQ(hourly(with_signal(text, "repeat: true", {"start=2025-02-01"}), 1), Hours{31});
}

TEST(Calendar, StoredRulesComeBeforeTheSystems) {
  const Scenario scenario = with_signal(spring, "", {"timezone=Europe/Berlin", "start=now"});
  std::vector<Attachment> files = scenario.attachments;
  EXPECT_EQ(parse_scenario(scenario.text, "f", {}, files).fingerprint, scenario.fingerprint);
  files.back().content = "zone,from,offset\nEurope/Berlin,,3600\n";
  EXPECT_EQ(hourly(parse_scenario(scenario.text, "f", {"start=2024-03-31"}, files), 4), (Hours{1, 2, 2, 3}));
  files.back().content += "Europe/Berlin,5,x\n";
  EXPECT_TRUE(
      refuses([&] { parse_scenario(scenario.text, "f", {}, files); }, "zones.csv:3: this is no rule"));
}

TEST(ListedSignal, StepsBySamplesUnlessToldOtherwise) {
  EXPECT_EQ(hourly(carts({"signals.p={values: [1, N, 3], repeat: true}"}), 5), (Hours{1, 4, 3, 1, 4}));
  EXPECT_EQ(hourly(carts({"signals.p={values: [1, .nan, 5], every: 1, between: linear, gaps: linear}"}), 6),
            (Hours{1, 2, 3, 4, 5, 5}));
  EXPECT_TRUE(refuses_carts({"signals.p={values: [1, null]}"}, "entry 2 of 'values' is missing"));
  EXPECT_TRUE(refuses_carts({"signals.p={values: []}"}, "must be a list of numbers"));
  EXPECT_TRUE(refuses_carts({"signals.p={values: [1], file: a}"}, "has no 'file'"));
}

TEST(FollowedSignal, IsNotFrozenIntoAnotherParameter) {
  EXPECT_TRUE(
      refuses_carts({"signals.p={values: [1]}", "agents.cart.parameters={weight: p, place: 2 * weight}"},
                    "follows a signal"));
  EXPECT_TRUE(refuses_carts({"models.cart.units={xx: m}"}, "unknown name 'xx' in 'units'"));
}

}  // namespace
}  // namespace dempc::model
