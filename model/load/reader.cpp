#include "model/load/reader.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "model/language/expander.hpp"
#include "model/language/token.hpp"
#include "model/text/strings.hpp"

namespace dempc::model {
namespace {

std::string described(const Yaml& value) {
  switch (value.kind) {
    case Yaml::Kind::null:
      return "empty";
    case Yaml::Kind::list:
      return "a list";
    case Yaml::Kind::map:
      return "a map";
    default:
      return quote(value.text);
  }
}

std::size_t syntax_size(const Syntax& syntax) {
  std::size_t size = 1;
  for (const Syntax& operand : syntax.operands) {
    size += syntax_size(operand);
  }
  return size;
}

void check_name_length(std::string_view name, std::string_view what, const Place& place) {
  if (name.size() > limits::name_bytes) {
    fail(place, "the name of {} exceeds the limit of {} bytes: {}", what, limits::name_bytes, quote(name));
  }
}

}  // namespace

Yaml& as_map(Yaml& value, std::string_view what) {
  if (value.kind == Yaml::Kind::null) {
    value.kind = Yaml::Kind::map;
  }
  if (value.kind != Yaml::Kind::map) {
    fail(value.place, "{} must be a map of 'key: value' pairs, but is {}", what, described(value));
  }
  return value;
}

const std::string& as_text(const Yaml& value, std::string_view what) {
  if (value.kind != Yaml::Kind::scalar || value.text.empty()) {
    fail(value.place, "{} must be a single value, but is {}", what, described(value));
  }
  return value.text;
}

Section::Section(Yaml& map, std::string what, const std::vector<std::string>& keys)
    : map_(&as_map(map, what)),
      what_(std::move(what)),
      absent_(Yaml::collection(Yaml::Kind::map, map.place)) {
  for (const Yaml& key : map.keys) {
    if (std::ranges::count(keys, key.text) == 0) {
      const bool lacks_space = key.text.find(':') != std::string::npos;
      fail(key.place, "unknown key {} in {}{}", quote(key.text), what_,
           lacks_space ? "; a space must follow the colon" : suggestion_or_choices(key.text, keys));
    }
  }
  for (const std::string& key : keys) {
    if (const Yaml* value = map.find(key); value != nullptr && value->kind == Yaml::Kind::null) {
      map.erase(key);
    }
  }
}

Yaml& Section::require(std::string_view key) const {
  Yaml* value = find(key);
  if (value == nullptr) {
    fail(map_->place, "{} is missing from {}", quote(key), what_);
  }
  return *value;
}

Yaml& Section::map(std::string_view key) {
  Yaml* value = find(key);
  return value == nullptr ? absent_ : as_map(*value, quote(key));
}

void check_identifier(std::string_view name, std::string_view what, const Place& place) {
  check_name_length(name, what, place);
  if (!is_identifier(name)) {
    fail(place,
         "{} cannot be the name of {}: use letters, digits and '_', start with no digit, and avoid words of "
         "the language such as 'in'",
         quote(name), what);
  }
}

void check_label(const Yaml& key, std::string_view what) {
  const std::string& name = key.text;
  check_name_length(name, what, key.place);
  const auto is_safe = [](char c) { return is_letter(c) || is_digit(c) || c == '_' || c == '-'; };
  if (name.empty() || !is_letter(name.front()) || !std::ranges::all_of(name, is_safe)) {
    fail(key.place,
         "{} cannot be the name of {}: start with a letter, and use only A-Z, a-z, 0-9, '_' and '-'",
         quote(name), what);
  }
  if (const std::string lower = lower_case(name); lower == "true" || lower == "false" || lower == "null") {
    fail(key.place, "{} cannot be the name of {}: it is a word of YAML", quote(name), what);
  }
}

Expression Reader::expression(Yaml& value, std::string_view what) const {
  as_text(value, what);
  std::ranges::replace_if(value.text, is_blank, ' ');
  value.text = std::string(trim(value.text));
  Expression parsed = parse_expression(value.text, value.place);
  constexpr std::size_t work_to_keep_a_part = 8;
  budget_->expansion.spend(work_to_keep_a_part * syntax_size(parsed.root), value.place);
  return parsed;
}

double Reader::number(Yaml& value, std::string_view what) const {
  const Expression parsed = expression(value, what);
  Symbolic symbolic;
  const NodeId node = Expander(*definitions_, {}, {.what = what}, symbolic, *budget_).value(parsed);
  const double result = symbolic.graph.constant_value(node).value_or(NAN);
  if (!std::isfinite(result)) {
    fail(value.place, "{} must be a finite number, but {} is {}", what, quote(value.text),
         std::isnan(result) ? "NaN" : "infinite");
  }
  return result;
}

double Reader::number(Yaml& value, std::string_view what, double least, double most) const {
  const double result = number(value, what);
  if (result < least || result > most) {
    fail(value.place, "{} must be from {:g} to {:g}, but is {}", what, least, most, result);
  }
  return result;
}

std::uint64_t Reader::whole(Yaml& value, std::string_view what, std::uint64_t least,
                            std::uint64_t most) const {
  std::optional<std::uint64_t> result = spelled_number<std::uint64_t>(value.text);
  if (!result || value.text.starts_with('0')) {
    constexpr double largest_exact = 0x1p53;
    const double real = number(value, what);
    const bool fits = real >= 0 && real <= largest_exact && std::abs(real - std::round(real)) < 1e-9;
    if (!fits) {
      fail(value.place, "{} must be a whole number from {} to the limit of {}, but is {}", what, least, most,
           real);
    }
    result = static_cast<std::uint64_t>(std::round(real));
  }
  if (*result < least || *result > most) {
    fail(value.place, "{} must be from {} to the limit of {}, but is {}", what, least, most, *result);
  }
  return *result;
}

bool Reader::flag(Yaml& value, std::string_view what) {
  const std::string word = lower_case(as_text(value, what));
  const bool yes = word == "true" || word == "yes" || word == "on";
  if (!yes && word != "false" && word != "no" && word != "off") {
    fail(value.place, "{} must be true or false, but is {}", what, quote(value.text));
  }
  value.text = yes ? "true" : "false";
  value.quoted = false;
  return yes;
}

std::size_t Reader::choice(const Yaml& value, std::string_view what,
                           const std::vector<std::string>& choices) {
  const auto found = std::ranges::find(choices, as_text(value, what));
  if (found == choices.end()) {
    fail(value.place, "unknown {} {}{}", what, quote(value.text), suggestion_or_choices(value.text, choices));
  }
  return static_cast<std::size_t>(found - choices.begin());
}

}  // namespace dempc::model
