#include "model/signal/zone.hpp"

#include <cctz/time_zone.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "model/limits.hpp"
#include "model/signal/csv_rows.hpp"
#include "model/signal/timestamp.hpp"
#include "model/text/strings.hpp"

namespace dempc::model {
namespace {

/// The changes of these years are kept. Outside them the nearest offset holds.
constexpr int first_zone_year = 1950;
constexpr int last_zone_year = 2150;

std::optional<Zone> zone_of_offset(const std::string& name) {
  const std::optional<Timestamp> stamp = parse_timestamp("2000-01-01 00:00:00.0" + name);
  const bool is_offset = name.find_first_of("+-") != std::string::npos || lower_case(name) == "utc" ||
                         lower_case(name) == "gmt" || name == "Z";
  return is_offset && stamp && stamp->offset ? std::optional(fixed_zone(*stamp->offset)) : std::nullopt;
}

std::optional<Zone> zone_of_system(const std::string& name) {
  // The library would open any path.
  const bool is_plain =
      !name.empty() && is_letter(name.front()) && name.size() <= limits::name_bytes &&
      std::ranges::all_of(name, [](char c) {
        return is_letter(c) || is_digit(c) || std::string_view("/_+-").find(c) != std::string_view::npos;
      });
  cctz::time_zone rules;
  if (!is_plain || !cctz::load_time_zone(name, &rules)) {
    return std::nullopt;
  }
  auto instant = cctz::convert(cctz::civil_second(first_zone_year, 1, 1), cctz::utc_time_zone());
  Zone zone{.name = name, .first_offset = rules.lookup(instant).offset, .changes = {}};
  for (cctz::time_zone::civil_transition next;
       rules.next_transition(instant, &next) && next.to.year() <= last_zone_year;) {
    instant = std::max(rules.lookup(next.to).trans, instant + std::chrono::seconds(1));
    zone.changes.push_back({.from = static_cast<double>(instant.time_since_epoch().count()),
                            .offset = rules.lookup(instant).offset});
  }
  return zone;
}

}  // namespace

int Zone::offset_at(double instant) const {
  const auto after = std::ranges::upper_bound(changes, instant, {}, &Change::from);
  return after == changes.begin() ? first_offset : std::prev(after)->offset;
}

std::vector<double> Zone::instants(double wall_time) const {
  std::vector<double> found;
  for (const double near : {wall_time - seconds_per_day, wall_time + seconds_per_day}) {
    const int offset = offset_at(near);
    if (const double instant = wall_time - offset;
        offset_at(instant) == offset && (found.empty() || instant > found.back())) {
      found.push_back(instant);
    }
  }
  return found;
}

std::string Zone::text(double instant) const {
  const int offset = offset_at(instant);
  const Timestamp stamp = timestamp_at(std::floor(instant) + offset);
  const auto second = static_cast<int>(stamp.seconds);
  return fmt::format("{:04}-{:02}-{:02} {:02}:{:02}{}{}", stamp.year, stamp.month, stamp.day, second / 3600,
                     second / 60 % 60, second % 60 == 0 ? "" : fmt::format(":{:02}", second % 60),
                     name.empty() ? "" : fixed_zone_name(offset));
}

std::string fixed_zone_name(double offset) {
  const long minutes = std::lround(std::abs(offset) / 60);
  return fmt::format("{}{:02}:{:02}", offset < 0 ? '-' : '+', minutes / 60, minutes % 60);
}

Zone fixed_zone(int offset) {
  return {
      .name = offset == 0 ? "UTC" : "UTC" + fixed_zone_name(offset), .first_offset = offset, .changes = {}};
}

void Zones::restore(std::string_view text, const Place& file) {
  const std::vector<CsvRow> rows = split_rows(text, ',', file, limits::signal_rows);
  for (std::size_t index = 1; index < rows.size(); ++index) {
    const CsvRow& row = rows[index];
    const auto [entry, added] = known_.try_emplace(std::string(row[0]));
    Zone& zone = entry->second;
    const auto from = spelled_number<std::int64_t>(row[1]);
    const auto offset = spelled_number<int>(row[2]);
    const bool ascends =
        from && (zone.changes.empty() || static_cast<double>(*from) > zone.changes.back().from);
    if (!offset || *offset <= -86'400 || *offset >= 86'400 || (added ? !row[1].empty() : !ascends)) {
      fail({.origin = file.origin, .line = row.line},
           "this is no rule of a time zone; remove the scenario's 'zones' to use the system's");
    }
    if (added) {
      zone = {.name = entry->first, .first_offset = *offset, .changes = {}};
    } else {
      zone.changes.push_back({.from = static_cast<double>(from.value_or(0)), .offset = *offset});
    }
  }
}

Zone Zones::named(const std::string& name, const Place& place) {
  if (const auto found = known_.find(name); found != known_.end()) {
    return found->second;
  }
  if (std::optional<Zone> zone = zone_of_offset(name)) {
    return std::move(*zone);
  }
  std::optional<Zone> zone = zone_of_system(name);
  if (!zone) {
    fail(place, "unknown time zone {}; {}", quote(name),
         zone_of_system("Europe/London")
             ? "give an IANA name such as Europe/Berlin, or an offset such as +01:00"
             : "this machine has no zone data, so install the package tzdata");
  }
  return known_[name] = std::move(*zone);
}

std::string Zones::stored() const {
  std::string text;
  for (const auto& [name, zone] : known_) {
    text += fmt::format("{},,{}\n", name, zone.first_offset);
    for (const Zone::Change& change : zone.changes) {
      text += fmt::format("{},{:.0f},{}\n", name, change.from, change.offset);
    }
  }
  return text.empty() ? text : "zone,from,offset\n" + text;
}

}  // namespace dempc::model
