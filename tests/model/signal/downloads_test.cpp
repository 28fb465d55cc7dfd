#include <tuple>

#include "tests/model/signal/signals.hpp"

namespace dempc::model {
namespace {

using Values = std::vector<double>;

TEST(Downloads, EveryShapeGivesItsValuesAndItsFirstDate) {
  const std::vector<std::tuple<std::string, std::string, std::string>> shapes{
      // Two columns with a range of hours
      {"",
       ",Hours,SYS\n15-01-2024,00\u00a0-\u00a001,1\n15-01-2024,01\u00a0-\u00a002,2\n15-01-2024,02\u00a0-"
       "\u00a003,3\n",
       "2024-01-15 00:00"},
      // A date, a start and an end
      {"",
       "Datum;Anfang;Ende;Preis\n15.01.2024;00:00;01:00;1\n15.01.2024;01:00;02:00;2\n15.01.2024;02:00;03:00;"
       "3\n",
       "2024-01-15 00:00"},
      // English dates
      {"",
       "Start date;End date;Price\nJan 15, 2024 12:00 AM;Jan 15, 2024 1:00 AM;1\nJan 15, 2024 1:00 AM;Jan "
       "15, 2024 2:00 AM;2\nJan 15, 2024 2:00 AM;Jan 15, 2024 3:00 AM;3\n",
       "2024-01-15 00:00"},
      // Hours by their ends
      {"column: Price",
       "Delivery Date,Hour "
       "Ending,Flag,Price\n01/15/2024,01:00,N,1\n01/15/2024,02:00,N,2\n01/15/2024,03:00,N,3\n",
       "2024-01-15 00:00"},
      // Hours 1 to 24
      {"", "Date,Hour,Price\n2024-01-14,23,1\n2024-01-14,24,2\n2024-01-15,1,3\n", "2024-01-14 22:00"},
      // 24:00
      {"", "Date (MM/DD/YYYY),Time (HH:MM),GHI\n01/14/2024,23:00,1\n01/14/2024,24:00,2\n01/15/2024,01:00,3\n",
       "2024-01-14 23:00"},
      // A header in a comment
      {"column: T",
       "# Station 1\n# STN,YYYYMMDD,   HH,    T\n\n  260,20240114,   23,    1\n  260,20240114,   24,    2\n  "
       "260,20240115,    1,    3\n",
       "2024-01-14 22:00"},
      // Short names of the parts
      {"",
       "-BEGIN HEADER-\nT2M  Temperature at 2 m\n-END "
       "HEADER-\nYEAR,MO,DY,HR,T2M\n2024,1,15,0,1\n2024,1,15,1,2\n2024,1,15,2,3\n",
       "2024-01-15 00:00"},
      // Spaces
      {"column: WSPD",
       "#YYYY MM DD hh mm WSPD\n2024 01 15 00 00  1\n2024 01 15 01 00  2\n2024 01 15 02 00  3\n",
       "2024-01-15 00:00"},
      // Listed columns
      {"column: 5, time: [1, 2, 3, 4]", "2024,1,15,0,1\n2024,1,15,1,2\n2024,1,15,2,3\n", "2024-01-15 00:00"},
      // Listed in another order
      {"time: [clock, when]", "clock,when,v\n00:00,2024-01-15,1\n01:00,2024-01-15,2\n02:00,2024-01-15,3\n",
       "2024-01-15 00:00"},
      // No header
      {"",
       "2024-01-15T00:00:00Z,C,London,1\n2024-01-15T01:00:00Z,C,London,2\n2024-01-15T02:00:00Z,C,London,3\n",
       "2024-01-15 00:00+00:00"},
      // Unix seconds
      {"", "dt,v\n1705276800,1\n1705280400,2\n1705284000,3\n", "2024-01-15 00:00+00:00"},
      // Unix milliseconds, newest first
      {"",
       "start_timestamp,end_timestamp,marketprice\n1705284000000,1705287600000,3\n1705280400000,"
       "1705284000000,2\n1705276800000,1705280400000,1\n",
       "2024-01-15 00:00+00:00"},
      // Compact minutes
      {"column: TT_10",
       "STATIONS_ID;MESS_DATUM;QN;TT_10\n44;202401150000;3;1\n44;202401150100;3;2\n44;202401150200;3;3\n",
       "2024-01-15 00:00"},
      // A table above the table
      {"column: temperature_2m",
       "latitude,longitude,utc_offset_seconds,timezone\n52.5,13.4,3600,Europe/Berlin\n\ntime,temperature_2m "
       "(°C)\n2024-01-15T00:00,1\n2024-01-15T01:00,2\n2024-01-15T02:00,3\n",
       "2024-01-15 00:00+01:00"},
      // A zone in hours above
      {"column: GHI",
       "Source,Latitude,Time Zone,GHI Units\nmade "
       "up,40,-7,w/m2\nYear,Month,Day,Hour,Minute,GHI\n2024,1,15,0,0,1\n2024,1,15,1,0,2\n2024,1,15,2,0,3\n",
       "2024-01-15 00:00-07:00"},
      // A row of units
      {"", "Date (GMT+1),Load\n,Power (MW)\n2024-01-15T00:00,1\n2024-01-15T01:00,2\n2024-01-15T02:00,3\n",
       "2024-01-15 00:00+01:00"},
      // A Series without a name
      {"", ",0\n2024-01-15 00:00:00-05:00,1\n2024-01-15 01:00:00-05:00,2\n2024-01-15 02:00:00-05:00,3\n",
       "2024-01-15 00:00-05:00"},
      // Intervals over midnight
      {"", "time,v\n2024-01-14 22:00-23:00,1\n2024-01-14 23:00-00:00,2\n2024-01-15 00:00-01:00,3\n",
       "2024-01-14 22:00"},
      // Intervals to 24:00
      {"", "time,v\n2024-01-14 23:00-24:00,1\n2024-01-15 00:00-01:00,2\n2024-01-15 01:00-02:00,3\n",
       "2024-01-14 23:00"},
      // ISO intervals
      {"",
       "period,v\n2024-01-15T00:00Z/2024-01-15T01:00Z,1\n2024-01-15T01:00Z/"
       "2024-01-15T02:00Z,2\n2024-01-15T02:00Z/2024-01-15T03:00Z,3\n",
       "2024-01-15 00:00+00:00"},
      // Weekdays and letters
      {"",
       "when;v\nMon, 15 Jan 2024 00:00:00 CET;1\nMon, 15 Jan 2024 01:00:00 CET;2\nMon, 15 Jan 2024 02:00:00 "
       "CET;3\n",
       "2024-01-15 00:00+01:00"},
      // One of several series
      {"where: {area: B}",
       "at,area,v\n2024-01-15 00:00,A,9\n2024-01-15 00:00,B,1\n2024-01-15 01:00,A,9\n2024-01-15 "
       "01:00,B,2\n2024-01-15 02:00,B,3\n",
       "2024-01-15 00:00"},
      // Legends
      {"",
       "Title\n\nwhen;v\n15.01.2024 00:00;1\n15.01.2024 01:00;2\n15.01.2024 02:00;3\n\n1) All values are "
       "provisional\nSource: made up; for a test\n",
       "2024-01-15 00:00"},
      // A spreadsheet's days
      {"time_unit: spreadsheet", "time,v\n45306,1\n45306.041667,2\n45306.083333,3\n", "2024-01-15 00:00"},
      // A stated order
      {"dates: month_first", "time,v\n1/15/24 0:00,1\n1/15/24 1:00,2\n1/15/24 2:00,3\n", "2024-01-15 00:00"},
  };
  for (const auto& [keys, text, first] : shapes) {
    SCOPED_TRACE(text);
    Scenario scenario;
    EXPECT_NO_THROW(scenario = with_signal(text, keys));
    for (const Signal& signal : scenario.signals) {
      EXPECT_EQ(signal.series, (Series{.times = {0, 3600, 7200}, .values = {1, 2, 3}}));
      EXPECT_EQ(signal.time_text(0), first);
      EXPECT_EQ(scenario.warnings, std::vector<std::string>());
    }
  }
}

TEST(Downloads, ElapsedTimesFollowTheirUnit) {
  for (const auto& [keys, text] :
       std::vector<std::pair<std::string, std::string>>{{"", "time (h),v\n0,1\n1,2\n2,3"},
                                                        {"", "time_min,v\n0,1\n60,2\n120,3"},
                                                        {"", "time,v\nh,kW\n0,1\n1,2\n2,3"},
                                                        {"", "0,1\n3600,2\n7200,3"},
                                                        {"time: hour", "hour,v\n0,1\n1,2\n2,3"},
                                                        {"time_unit: h", "time,v\n0,1\n1,2\n2,3"},
                                                        {"every: 3600", "1\n2\n3"},
                                                        {"every: 3600", "Spot price\n1,0\n2,0\n3,0"},
                                                        {"every: 3600", ",v\n0,1\n1,2\n2,3"},
                                                        {"every: 3600, gaps: linear", "v\n1\n\n3"},
                                                        {"every: 3600", "time,v\n9,1\n5,2\n9,3"}}) {
    Scenario scenario;
    ASSERT_NO_THROW(scenario =
                        with_signal(text, keys + (text.starts_with("Spot") ? ", column: Spot price" : "")))
        << text;
    EXPECT_EQ(hourly(scenario, 3), (Values{1, 2, 3})) << text;
    EXPECT_EQ(scenario.warnings, std::vector<std::string>()) << text;
  }
}

TEST(Downloads, WhereTwoReadingsFitTheKeyThatSettlesItIsNamed) {
  const auto refused = [](std::string_view text, std::string_view part) {
    return refuses([&] { with_signal(text); }, part);
  };
  EXPECT_TRUE(warns(with_signal("time,p\n0,1\n1,2\n2,3"), "'every' or 'time_unit'"));
  EXPECT_TRUE(refused("hour,p\n0,1\n1,2", "as its 'every'; the columns are 'hour', 'p'"));
  EXPECT_TRUE(refused("time,p\n45306,1\n45307,2", "'time_unit'"));
  EXPECT_TRUE(refused("time,a,b\n0,1,2", "the signal's 'column'; the columns are 'time', 'a', 'b'"));
  EXPECT_TRUE(refused("0,1,2\n60,3,4", "its columns start with 1: '0', 2: '1', 3: '2'"));
  EXPECT_TRUE(refused("a,b,p\n2024-01-15 00:00,2024-01-15 03:00,1\n2024-01-15 01:00,2024-01-15 04:00,1",
                      "the signal's 'time'"));
  EXPECT_TRUE(
      warns(with_signal(
                "HourUTC,HourDK,p\n2024-01-15 00:00,2024-01-15 01:00,1\n2024-01-15 01:00,2024-01-15 02:00,1"),
            "'HourUTC' is read"));
  EXPECT_TRUE(refused("at,area,p\n2024-01-15 01:00,A,1\n2024-01-15 01:00,B,1\n2024-01-15 02:00,A,1",
                      "'where: {COLUMN: TEXT}'"));
  EXPECT_TRUE(refused("day,p\n01/02/2024,1\n01/03/2024,2", "'dates'"));
  EXPECT_TRUE(refused("time;p\n0;900\n60;1.200", "'decimal'"));
  EXPECT_TRUE(refused("time,p\n0,1\n60,n/a", "'gaps'"));
  EXPECT_TRUE(warns(with_signal("time,p\n0,1\n3600,-999"), "'gaps'"));
  EXPECT_TRUE(warns(with_signal("time,p\n0,1\n3600,2\nTotal,3"), "'Total' after the values is left out"));
  EXPECT_TRUE(
      refuses([] { with_signal("time,area,p\n0,A,1", "where: {area: B}"); }, "no row has 'B' under 'area'"));
}

TEST(Downloads, GapsAreFilledOnlyOnRequest) {
  const std::string text = "time,p\n0,\n3600,2\n7200,NaN\n10800,-999\n14400,8\n18000,-\n";
  EXPECT_EQ(hourly(with_signal(text, "gaps: hold"), 6), (Values{2, 2, 2, 2, 8, 8}));
  EXPECT_EQ(hourly(with_signal(text, "gaps: linear"), 6), (Values{2, 2, 4, 6, 8, 8}));
  EXPECT_TRUE(warns(with_signal(text, "gaps: hold", {"steps=6"}),
                    "passes the last row of the signal 'p', at 14400 s"));
  EXPECT_EQ(hourly(with_signal("time;p\n0;1.010,5\n3600;1.200"), 2), (Values{1010.5, 1200}));
  EXPECT_EQ(hourly(with_signal("time;p\n0;900\n3600;1.200", "decimal: comma"), 2), (Values{900, 1200}));
}

TEST(Downloads, AWeatherFileIsOneTypicalYearInStandardTime) {
  const std::string text =
      "LOCATION,X,-,-,-,0,50,5,-5.0,0\nCOMMENTS 1,a; b\nDATA PERIODS,1,1,Data,Sunday, 1/ 1,12/31\n"
      "1995,6,30,23,0,?,1,0\n1995,6,30,24,0,?,99.9,0\n1987,7,1,1,0,?,3,0\n";
  const Scenario scenario = with_signal(text, "column: Dry Bulb Temperature, gaps: linear",
                                        {"start=2024-07-01T03:00Z", "timezone=Europe/Berlin"});
  EXPECT_EQ(hourly(scenario, 3), (Values{1, 2, 3}));
  EXPECT_EQ(scenario.signals.front().unit, "°C");
  EXPECT_TRUE(refuses([&] { with_signal(text, "column: dry bulb"); },
                      "row 5: the cell under 'Dry Bulb Temperature' is empty"));
}

}  // namespace
}  // namespace dempc::model
