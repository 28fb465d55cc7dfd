#include "tests/model/signal/signals.hpp"

namespace dempc::model {
namespace {

Series prices_in(std::string_view text) {
  return with_signal(text, "column: spot_price").signals.front().series;
}

::testing::AssertionResult refuses_rows(const std::string& rows, std::string_view part) {
  return refuses([&] { prices_in("time,spot_price\n" + rows); }, part);
}

std::vector<double> seconds_of(const std::vector<std::string>& stamps) {
  std::string text = "time;spot_price\n";
  for (const std::string& stamp : stamps) {
    text += stamp + ";1\n";
  }
  return prices_in(text).times;
}

TEST(SignalFile, AValueHoldsUntilTheNextRow) {
  const Series series = {.times = {0, 0.9, 5}, .values = {1, 2, 3}};
  EXPECT_EQ(series.at(-1), 1);
  EXPECT_EQ(series.at(0.899), 1);
  EXPECT_EQ(series.at(3 * 0.3), 2) << "the product falls just short of 0.9";
  EXPECT_EQ(series.at(1e9), 3);
}

TEST(SignalFile, RepeatsAndSlopes) {
  const Series series = {.times = {0, 10}, .values = {1, 3}, .linear = true, .period = 20};
  for (const auto& [time, value] : {std::pair(5.0, 2.0), {10, 3}, {15, 2}, {20, 1}, {2005, 2}, {-5, 2}}) {
    EXPECT_DOUBLE_EQ(series.at(time), value) << time;
  }
  const Series held = {.times = {0, 0.3, 0.6}, .values = {1, 2, 3}, .period = 0.9};
  for (int step = 0; step < 3000; ++step) {
    ASSERT_EQ(held.at(step * 0.3), 1 + (step % 3)) << step;
  }
}

TEST(SignalFile, IsReadAsPeopleSaveIt) {
  const Series expected = {.times = {0, 1800}, .values = {-0.25, 1234.5}};
  for (const std::string_view text :
       {"time,spot_price\n0,-0.25\n1800,1234.5", "time,spot_price\ns,EUR\n0,-0.25\n1800,1234.5",
        "time;spot_price\r\n0;-0,25\r\n1800;1234,5\r\n",
        "\xef\xbb\xbfSpot Price\tnote\t TIME \n-.25\t\t0\n1.2345e3\tpeak\t1800\n",
        "Prices, made up\n\ntime,spot_price,,\n,,,\n0,-0.25,,\n\n# noon\n1800,+1234.5\n\n",
        "sep=;\nTime (s);Spot price [\x80/MWh]\n0;-0,25\n1800;1.234,5\n",
        "\"time\",\"note\",\"spot_price\"\n\"0\",\"a \"\"b\"\",\nc\",\"\u22120.25\"\n1800, , \"1,234.5\"\n",
        "time;spot_price\n1700000000;-0,25\n1700001800;1\u00a0234,5\n"}) {
    EXPECT_EQ(prices_in(text), expected) << text;
  }
}

TEST(SignalFile, TimestampsCountFromTheFirstRow) {
  const std::vector<std::vector<std::string>> hours = {{"2024-02-29T23:30:00", "2024-03-01T00:30:00.000"},
                                                       {"2024-10-27 02:30+02:00", "2024-10-27 02:30+01:00"},
                                                       {"2024/12/31 23:00 UTC", "20250101T000000Z"},
                                                       {"01.02.2024 23:00", "2.2.24 0:00"},
                                                       {"31/01/2024 23:00", "01/02/2024 00:00"},
                                                       {"01/02/2024 23:00", "02/02/2024 00:00"},
                                                       {"01/02/2024 10:00", "01/02/2024 11:00"},
                                                       {"1/31/2024 11:00 PM", "2/1/2024 12:00 AM"},
                                                       {"31-Jan-24 23:00", "February 1, 2024"},
                                                       {"23:15", "24:15:00"}};
  for (const auto& stamps : hours) {
    EXPECT_EQ(seconds_of(stamps), (std::vector<double>{0, 3600})) << stamps[0];
  }
  EXPECT_EQ(seconds_of({"01.02.2024", "02.02.2024"}), (std::vector<double>{0, 86'400}));
}

TEST(SignalFile, FaultsNameTheRowAndTheCause) {
  EXPECT_TRUE(refuses_rows("0,1\n\n60,\n", "p.csv:4: row 4: the cell under 'spot_price' is empty"));
  EXPECT_TRUE(refuses_rows("0,1\n,2\n", "row 3: the cell under 'time' is empty"));
  EXPECT_TRUE(refuses_rows("60,1\n0,2\n", "row 3: time runs backwards: '0' follows '60'"));
  EXPECT_TRUE(refuses_rows("02:00,1\n02:00,2\n", "row 3: time repeats"));
  EXPECT_TRUE(refuses_rows("0,nan\n", "row 2: 'nan' is not a finite number"));
  EXPECT_TRUE(refuses_rows("0,1,5\n", "with decimal commas, separate cells by ';'"));
  EXPECT_TRUE(refuses_rows("0,\"1,500\"\n", "row 2: '1,500' is ambiguous: it may be 1500 or 1.5"));
  EXPECT_TRUE(refuses_rows("0,\"0,5\"\n1,1.500\n", "row 3: '1.500' is ambiguous"));
  EXPECT_TRUE(refuses_rows("01/02/2024,1\n01/03/2024,1\n", "row 3: '01/03/2024' is ambiguous"));
  EXPECT_TRUE(
      refuses_rows("13/01/2024,1\n01/14/2024,1\n", "row 3: '01/14/2024' has day and month the other"));
  EXPECT_TRUE(refuses_rows("2023-02-28,1\n2023-02-29,1\n", "row 3: '2023-02-29' is not a timestamp"));
  EXPECT_TRUE(refuses_rows("2024-01-01 00:00Z,1\n2024-01-01 01:00,1\n", "must both have a time zone"));
  EXPECT_TRUE(refuses_rows("45663,1\n45663.25,1\n", "a spreadsheet's number for a date"));
  EXPECT_TRUE(refuses_rows("weeks,EUR\n0,1\n", "'weeks' is no unit of time"));
  EXPECT_TRUE(refuses_rows("0,1\n6o,2\n", "row 3: '6o' is not a finite number"));
  EXPECT_TRUE(refuses_rows("0,1\nnoon,2\n60,3\n", "row 3: 'noon' is not a finite number"));
  EXPECT_TRUE(refuses([] { prices_in("time;spot_price\n0;900\n1;1.200"); }, "'1.200' is ambiguous"));
  EXPECT_TRUE(refuses_rows("0,\"1\n", ":2: a quote opens"));
  EXPECT_TRUE(refuses_rows("", "no rows follow the header"));
  EXPECT_TRUE(refuses([] { prices_in("time,spot_prize\n0,1"); }, "did you mean 'spot_prize'?"));
  EXPECT_TRUE(refuses([] { prices_in("time,Spot price,SPOT PRICE\n0,1,2"); }, "the header is ambiguous"));
  EXPECT_TRUE(refuses([] { prices_in("nothing here\nat all"); }, "holds no table"));
}

}  // namespace
}  // namespace dempc::model
