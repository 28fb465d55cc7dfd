#include <gtest/gtest.h>

#include "analysis/sweep/design.hpp"
#include "model/error.hpp"

namespace dempc::analysis {
namespace {

TEST(SweepDesign, SettingsAreTheProductOfCasesAndValues) {
  SweepDesign design;
  design.set_seeds("7,3-4,4");
  design.add_cases({"plain", "both: a=1, b=max(1, 2)"});
  design.vary("c=[1, 2],3");
  EXPECT_EQ(design.seeds, (std::vector<std::uint64_t>{3, 4, 7}));
  ASSERT_EQ(design.runs(), 12U);
  EXPECT_EQ(design.settings[1].name(design.factors), "plain, c=3");
  EXPECT_EQ(design.settings[2].overrides, (std::vector<std::string>{"a=1", "b=max(1, 2)", "c=[1, 2]"}));
}

TEST(SweepDesign, BadFlagsAreRefused) {
  for (const char* seeds : {"", "0", "x", "5-3", "3-", "-3", "1,,2", "0-18446744073709551615", "200000"}) {
    EXPECT_THROW(SweepDesign().set_seeds(seeds), model::InputError) << seeds;
  }
  for (const char* values : {"a", "a=", "=1", "a=1,,2", "a=1,1", "seed=1,2"}) {
    EXPECT_THROW(SweepDesign().vary(values), model::InputError) << values;
  }
  for (const char* text : {"", "a=1", ":a=1", "name:a", "name:seed=1"}) {
    EXPECT_THROW(SweepDesign().add_cases({text}), model::InputError) << text;
  }
}

}  // namespace
}  // namespace dempc::analysis
