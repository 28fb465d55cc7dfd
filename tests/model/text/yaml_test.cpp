#include "model/text/yaml.hpp"

#include "tests/model/scenarios.hpp"

namespace dempc::model {
namespace {

/// Latin-1 as UTF-16 or UTF-32.
std::string widened(std::string_view text, std::size_t width, bool little_endian) {
  std::string bytes;
  for (const char c : text) {
    const std::string zeros(width - 1, '\0');
    bytes += little_endian ? c + zeros : zeros + c;
  }
  return bytes;
}

TEST(ScenarioText, EveryUsualEncodingGivesTheSameScenario) {
  const std::string clean = carts_with("carts", "caf\u00e9");
  const std::string legacy = carts_with("carts", "caf\xe9");
  std::string windows;
  for (const char c : clean) {
    windows += c == '\n' ? "\r\n" : std::string(1, c);
  }
  for (const std::string& bytes :
       {"\xef\xbb\xbf" + clean, windows, legacy, "\xff\xfe" + widened(legacy, 2, true),
        "\xfe\xff" + widened(legacy, 2, false), widened(legacy, 2, true),
        std::string("\xff\xfe\0\0", 4) + widened(legacy, 4, true)}) {
    EXPECT_EQ(parse_scenario(bytes).text, clean);
  }
  EXPECT_EQ(parse_scenario(carts_with("carts", "5 \x80")).name, "5 \u20ac");
}

TEST(ScenarioText, SlipsOfYamlNameTheirCause) {
  EXPECT_TRUE(refuses_text(carts_with("  N", "\tN"), ":7: this line is indented with a tab"));
  EXPECT_TRUE(
      refuses_text(carts_with("      x: x + u", "    \tx: x + u"), ":16: this line is indented with a tab"));
  EXPECT_TRUE(refuses_text(carts_with("0.5", "0,5"), ":3: '0,5' is ambiguous"));
  EXPECT_TRUE(refuses_text(carts_with("weight: 1", "weight: 1,0"), ":10: '1,0' is ambiguous"));
  EXPECT_TRUE(refuses_text(carts_with("max: 1", "max: min(1, N)"), ":14: 'min(1' lacks a ')'"));
  EXPECT_TRUE(refuses_text(carts_with("steps: 3", "steps 3"), ":5: YAML syntax"));
  EXPECT_TRUE(refuses_text(carts_with("steps: 3", "steps: *three"), ":5: the alias 'three' has no anchor"));
  EXPECT_TRUE(refuses_text(carts_with("steps: 3", "---\nsteps: 3"), ":6: a second YAML document"));
  EXPECT_TRUE(refuses_text(carts_with("steps: 3", "steps: \x01"), ":5: the control character '\\x01'"));
  EXPECT_TRUE(refuses_text(carts_with("format: ", "format:\u00a0"), ":1: this line has a no-break space"));
  EXPECT_TRUE(refuses_text("# nothing\n", ":1: the scenario is empty"));
  EXPECT_TRUE(refuses_text("- a\n", "must be a map"));
}

TEST(ScenarioText, MergeKeysYieldToTheMapAndToEarlierSources) {
  Yaml root = parse_yaml("a: &a {p: 1, q: 1}\nb: &b {q: 2, r: 2}\nc: {<<: [*a, *b], p: 3}", start_of("f"));
  EXPECT_EQ(*root.find("c"), parse_yaml("{q: 1, r: 2, p: 3}", start_of("f")));
}

}  // namespace
}  // namespace dempc::model
