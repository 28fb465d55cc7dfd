#include "analysis/sweep/design.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "analysis/range.hpp"
#include "model/error.hpp"

namespace dempc::analysis {
namespace {

constexpr std::size_t most_runs = 100'000;
constexpr std::string_view case_factor = "case";

void limit_runs(std::uint64_t runs) {
  if (runs > most_runs) {
    throw model::InputError(fmt::format("a sweep is limited to {} runs", most_runs));
  }
}

std::string without_spaces_around(const std::string& text) {
  const std::size_t first = text.find_first_not_of(' ');
  return first == std::string::npos ? "" : text.substr(first, text.find_last_not_of(' ') - first + 1);
}

std::vector<std::string> split_outside_brackets(const std::string& text) {
  std::vector<std::string> parts(1);
  int depth = 0;
  for (const char letter : text) {
    depth += letter == '(' || letter == '[' || letter == '{' ? 1 : 0;
    depth -= letter == ')' || letter == ']' || letter == '}' ? 1 : 0;
    if (letter == ',' && depth == 0) {
      parts.emplace_back();
    } else {
      parts.back() += letter;
    }
  }
  std::ranges::transform(parts, parts.begin(), without_spaces_around);
  return parts;
}

}  // namespace

void refuse_seed_key(const std::string& assignment) {
  if (assignment.starts_with("seed=")) {
    throw model::InputError("a sweep takes its seeds from --seeds, not from " + assignment);
  }
}

std::string Setting::name(const std::vector<std::string>& factors) const {
  std::string text;
  for (std::size_t factor = 0; factor < factors.size(); ++factor) {
    text += text.empty() ? "" : ", ";
    text += factors[factor] == case_factor ? labels[factor] : factors[factor] + '=' + labels[factor];
  }
  return text.empty() ? "as written" : text;
}

void SweepDesign::multiply(const std::string& factor, const std::vector<Setting>& choices) {
  if (std::ranges::find(factors, factor) != factors.end()) {
    throw model::InputError(factor + " is varied twice; give all its values to one --vary");
  }
  limit_runs(settings.size() * choices.size() * std::max<std::size_t>(seeds.size(), 1));
  std::set<std::string> labels;
  for (const Setting& choice : choices) {
    if (!labels.insert(choice.labels.front()).second) {
      throw model::InputError(fmt::format("{} {} is given twice", factor, choice.labels.front()));
    }
    std::ranges::for_each(choice.overrides, refuse_seed_key);
  }
  std::vector<Setting> product;
  for (const Setting& setting : settings) {
    for (const Setting& choice : choices) {
      Setting& both = product.emplace_back(setting);
      both.labels.push_back(choice.labels.front());
      both.overrides.insert(both.overrides.end(), choice.overrides.begin(), choice.overrides.end());
    }
  }
  factors.push_back(factor);
  settings = std::move(product);
}

void SweepDesign::add_cases(const std::vector<std::string>& cases) {
  std::vector<Setting> choices;
  for (const std::string& text : cases) {
    const std::size_t colon = text.find(':');
    Setting& choice = choices.emplace_back();
    choice.labels = {without_spaces_around(text.substr(0, colon))};
    if (colon != std::string::npos) {
      choice.overrides = split_outside_brackets(text.substr(colon + 1));
    }
    const auto assigns = [](const std::string& part) { return part.find('=') != std::string::npos; };
    if (choice.labels.front().empty() || (colon == std::string::npos && assigns(text)) ||
        !std::ranges::all_of(choice.overrides, assigns)) {
      throw model::InputError(fmt::format("--case takes NAME or NAME:KEY=VALUE,KEY=VALUE, not '{}'", text));
    }
  }
  if (!choices.empty()) {
    multiply(std::string(case_factor), choices);
  }
}

void SweepDesign::vary(const std::string& text) {
  const std::size_t equals = text.find('=');
  const std::string key = without_spaces_around(text.substr(0, equals));
  std::vector<Setting> choices;
  for (const std::string& value : split_outside_brackets(text.substr(equals + 1))) {
    if (equals == std::string::npos || key.empty() || value.empty()) {
      throw model::InputError(
          fmt::format("--vary takes KEY=VALUE,VALUE as in parameters.N=10,20, not '{}'", text));
    }
    choices.push_back({.labels = {value}, .overrides = {fmt::format("{}={}", key, value)}});
  }
  multiply(key, choices);
}

void SweepDesign::set_seeds(const std::string& text) {
  const bool is_count = text.find_first_of(",-") == std::string::npos;
  std::set<std::uint64_t> chosen;
  for (const std::string& part : split_outside_brackets(is_count ? "1-" + text : text)) {
    const std::optional<Range> range = parse_range(part);
    if (!range || part.ends_with('-')) {
      throw model::InputError(
          fmt::format("--seeds takes a count, as in 5, or seeds, as in 3-7,9, not '{}'", text));
    }
    limit_runs(range->last - range->first);
    for (std::uint64_t offset = 0; offset <= range->last - range->first; ++offset) {
      chosen.insert(range->first + offset);
    }
    limit_runs(chosen.size() * settings.size());
  }
  seeds.assign(chosen.begin(), chosen.end());
}

}  // namespace dempc::analysis
