#include "model/signal/heading.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "model/text/strings.hpp"

namespace dempc::model {
namespace {

bool is_capital(char c) {
  return c >= 'A' && c <= 'Z';
}

/// What follows `at` in `text` as long as it `belongs`.
template <typename Belongs>
std::string_view run_from(std::string_view text, std::size_t at, Belongs belongs) {
  text.remove_prefix(at);
  return {text.begin(), std::ranges::find_if_not(text, belongs)};
}

std::optional<std::string> iana_name_in(std::string_view text) {
  for (const std::string_view area : {"Africa/", "America/", "Antarctica/", "Asia/", "Atlantic/",
                                      "Australia/", "Europe/", "Indian/", "Pacific/"}) {
    if (const std::size_t at = text.find(area); at != std::string_view::npos) {
      return std::string(
          run_from(text, at, [](char c) { return is_letter(c) || c == '/' || c == '_' || c == '-'; }));
    }
  }
  return std::nullopt;
}

}  // namespace

std::string heading_key(std::string_view heading) {
  std::string key = lower_case(heading);
  for (std::size_t at = key.find("\u00a0"); at != std::string::npos; at = key.find("\u00a0", at)) {
    key.replace(at, 2, "  ");
  }
  std::erase_if(key, [](char c) { return is_blank(c) || c == '_' || c == '-' || c == '#'; });
  return key;
}

std::vector<std::string> heading_words(std::string_view heading) {
  std::vector<std::string> words;
  char before = ' ';
  const auto in_word = [](char c) {
    return is_letter(c) || is_digit(c) || static_cast<unsigned char>(c) >= 0x80U;
  };
  for (const char c : heading) {
    if (in_word(c) && (!in_word(before) || (is_capital(c) && is_letter(before) && !is_capital(before)))) {
      words.emplace_back();
    }
    if (in_word(c)) {
      words.back() += lower_case({&c, 1});
    }
    before = c;
  }
  return words;
}

bool has_word(std::string_view heading, std::initializer_list<std::string_view> words) {
  const std::vector<std::string> own = heading_words(heading);
  return std::ranges::find_first_of(own, words) != own.end();
}

Fit fit_of(std::string_view name, std::string_view heading) {
  if (name == heading) {
    return Fit::exact;
  }
  const std::string key = heading_key(name);
  if (heading_key(heading) == key) {
    return Fit::but_for_spelling;
  }
  if (heading_key(heading.substr(0, heading.find_first_of("(["))) == key) {
    return Fit::but_for_unit;
  }
  std::string wanted;
  for (const std::string& word : heading_words(name)) {
    wanted += word;
  }
  std::string front;
  for (const std::string& word : heading_words(heading)) {
    if (front += word; front == wanted) {
      return Fit::first_words;
    }
  }
  return Fit::none;
}

bool is_time_heading(std::string_view heading) {
  const std::string key = heading_key(heading);
  return key == "time" || key == "time(s)" || key == "time[s]" || key == "timestamp";
}

std::string unit_in(std::string_view heading) {
  const std::size_t open = heading.find_first_of("([");
  if (open == std::string_view::npos) {
    return "";
  }
  const std::size_t close = heading.rfind(heading[open] == '(' ? ')' : ']');
  return close == std::string_view::npos || close < open
             ? ""
             : std::string(trim(heading.substr(open + 1, close - open - 1)));
}

std::optional<double> seconds_in_unit(std::string_view unit) {
  constexpr auto units = std::to_array<std::pair<std::string_view, double>>({{"s", 1},
                                                                             {"sec", 1},
                                                                             {"second", 1},
                                                                             {"ms", 1e-3},
                                                                             {"millisecond", 1e-3},
                                                                             {"min", 60},
                                                                             {"minute", 60},
                                                                             {"h", 3600},
                                                                             {"hr", 3600},
                                                                             {"hour", 3600},
                                                                             {"d", 86'400},
                                                                             {"day", 86'400}});
  std::string word = lower_case(unit);
  if (word.size() > 2 && word.ends_with('s')) {
    word.pop_back();
  }
  const auto* found = std::ranges::find(units, word, &std::pair<std::string_view, double>::first);
  return found == units.end() ? std::nullopt : std::optional(found->second);
}

std::optional<std::string> zone_mentioned(std::string_view text) {
  if (auto name = iana_name_in(text)) {
    return name;
  }
  // Summer time's names come first: `GMT/BST` is London's clock, and `EST/EDT` is not `EST`.
  constexpr auto names =
      std::to_array<std::pair<std::string_view, std::string_view>>({{"cest", "Europe/Brussels"},
                                                                    {"cet", "Europe/Brussels"},
                                                                    {"mesz", "Europe/Berlin"},
                                                                    {"mez", "Europe/Berlin"},
                                                                    {"eest", "Europe/Athens"},
                                                                    {"eet", "Europe/Athens"},
                                                                    {"wet", "Europe/Lisbon"},
                                                                    {"bst", "Europe/London"},
                                                                    {"edt", "America/New_York"},
                                                                    {"ept", "America/New_York"},
                                                                    {"cdt", "America/Chicago"},
                                                                    {"cpt", "America/Chicago"},
                                                                    {"mdt", "America/Denver"},
                                                                    {"mpt", "America/Denver"},
                                                                    {"pdt", "America/Los_Angeles"},
                                                                    {"ppt", "America/Los_Angeles"},
                                                                    {"aedt", "Australia/Sydney"},
                                                                    {"est", "-05:00"},
                                                                    {"mst", "-07:00"},
                                                                    {"pst", "-08:00"},
                                                                    {"aest", "+10:00"},
                                                                    {"jst", "+09:00"}});
  for (const auto& [word, zone] : names) {
    if (has_word(text, {word})) {
      return std::string(zone);
    }
  }
  if (!has_word(text, {"utc", "gmt"})) {
    return std::nullopt;
  }
  const std::string lower = lower_case(text);
  const std::string_view offset =
      run_from(lower, std::min(lower.find("utc"), lower.find("gmt")) + 3,
               [](char c) { return is_digit(c) || c == '+' || c == '-' || c == ':'; });
  return "UTC" + std::string(offset.size() > 1 && is_digit(offset[1]) ? offset : "");
}

}  // namespace dempc::model
