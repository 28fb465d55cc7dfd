#include "model/text/place.hpp"

#include <algorithm>
#include <numeric>
#include <vector>

#include "model/error.hpp"
#include "model/limits.hpp"
#include "model/text/strings.hpp"

namespace dempc::model {
namespace {

/// Insertions, deletions, replacements and swaps of neighbours that turn `a` into `b`.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  std::vector<std::size_t> above = row;
  std::vector<std::size_t> two_above = row;
  for (std::size_t i = 1; i <= a.size(); ++i) {
    std::swap(two_above, above);
    std::swap(above, row);
    row[0] = i;
    for (std::size_t k = 1; k <= b.size(); ++k) {
      row[k] = std::min({above[k] + 1, row[k - 1] + 1, above[k - 1] + (a[i - 1] == b[k - 1] ? 0 : 1)});
      if (i > 1 && k > 1 && a[i - 1] == b[k - 2] && a[i - 2] == b[k - 1]) {
        row[k] = std::min(row[k], two_above[k - 2] + 1);
      }
    }
  }
  return row.back();
}

}  // namespace

std::string Place::text() const {
  return fmt::format("{}:{}", origin->file, line);
}

Place start_of(std::string file) {
  return {.origin = std::make_shared<Origin>(Origin{.file = std::move(file), .setting = {}}), .line = 1};
}

void throw_input_error(const Place& place, const std::string& cause) {
  const std::string& setting = place.origin->setting;
  throw InputError(fmt::format("{}: {}{}", place.text(),
                               setting.empty() ? "" : "in --set " + quote(setting) + ": ", cause));
}

std::string quote(std::string_view text) {
  constexpr std::size_t longest = 120;
  std::string shown = "'";
  for (const char c : text) {
    if (shown.size() > longest && !continues_character(c)) {
      return shown + "...'";
    }
    shown += is_control(c) ? fmt::format("\\x{:02x}", static_cast<int>(c)) : std::string(1, c);
  }
  return shown + "'";
}

std::string suggestion(std::string_view name, std::span<const std::string> known) {
  constexpr std::size_t most_compared = 20'000;
  const std::string wanted = lower_case(name.substr(0, limits::name_bytes));
  const std::string* nearest = nullptr;
  std::size_t least = std::min(wanted.size(), 1 + ((wanted.size() + 2) / 3));
  for (const std::string& candidate : known.first(std::min(known.size(), most_compared))) {
    const std::size_t distance = edit_distance(wanted, lower_case(candidate.substr(0, limits::name_bytes)));
    if (distance < least && candidate != name) {
      least = distance;
      nearest = &candidate;
    }
  }
  return nearest == nullptr ? "" : fmt::format("; did you mean {}?", quote(*nearest));
}

std::string suggestion_or_choices(std::string_view name, std::span<const std::string> known) {
  constexpr std::size_t most_listed = 20;
  std::string text = suggestion(name, known);
  if (!text.empty() || known.empty()) {
    return text;
  }
  for (const std::string& choice : known.first(std::min(known.size(), most_listed))) {
    text += (text.empty() ? "; the choices are " : ", ") + quote(choice);
  }
  return known.size() > most_listed ? text + ", ..." : text;
}

}  // namespace dempc::model
