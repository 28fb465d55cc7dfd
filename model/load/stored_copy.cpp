#include "model/load/stored_copy.hpp"

#include <bit>

#include "model/limits.hpp"
#include "model/random.hpp"
#include "model/text/strings.hpp"

namespace dempc::model {
namespace {

void quote_truth_words(Yaml& value) {
  if (value.kind == Yaml::Kind::scalar && value.text.size() <= 3) {
    const std::string word = lower_case(value.text);
    value.quoted = value.quoted || word == "yes" || word == "no" || word == "on" || word == "off";
  }
  for (auto* children : {&value.keys, &value.items}) {
    for (Yaml& child : *children) {
      quote_truth_words(child);
    }
  }
}

std::uint64_t mixed_hash(std::uint64_t a, std::uint64_t b) {
  return Random{a, b}.next();
}

std::uint64_t yaml_hash(const Yaml& value) {
  std::uint64_t hash = mixed_hash(static_cast<std::uint64_t>(value.kind), value.items.size());
  for (const char c : value.text) {
    hash = mixed_hash(hash, static_cast<unsigned char>(c));
  }
  for (const auto* children : {&value.keys, &value.items}) {
    for (const Yaml& child : *children) {
      hash = mixed_hash(hash, yaml_hash(child));
    }
  }
  return hash;
}

}  // namespace

std::string stored_text(std::string_view source, const Yaml& original, Yaml& checked) {
  quote_truth_words(checked);
  std::string text = rewrite_yaml(source, original, checked);
  if (text.size() > limits::scenario_bytes) {
    fail(checked.place, "as it is stored, the scenario is larger than the limit of {} bytes",
         limits::scenario_bytes);
  }
  return text;
}

std::uint64_t fingerprint_of(const Yaml& checked, const std::vector<Signal>& signals) {
  std::uint64_t hash = 0;
  for (std::size_t k = 0; k < checked.keys.size(); ++k) {
    const std::string& key = checked.keys[k].text;
    const Yaml& section = checked.items[k];
    // A sum, since settings may come in any order; within other sections the order counts.
    if (key == "negotiation" || key == "solver" || key == "network") {
      for (std::size_t setting = 0; setting < section.keys.size(); ++setting) {
        hash += mixed_hash(yaml_hash(section.keys[setting]), yaml_hash(section.items[setting]));
      }
    } else if (key != "name" && key != "log") {
      hash += mixed_hash(yaml_hash(checked.keys[k]), yaml_hash(section));
    }
  }
  for (const Signal& signal : signals) {
    for (const auto* column : {&signal.series.times, &signal.series.values}) {
      for (const double value : *column) {
        hash = mixed_hash(hash, std::bit_cast<std::uint64_t>(value));
      }
    }
    for (const Series::Shift& shift : signal.series.shifts) {
      hash = mixed_hash(hash, std::bit_cast<std::uint64_t>(shift.from + shift.by));
    }
  }
  return hash;
}

}  // namespace dempc::model
