#include "model/load/calendar.hpp"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <utility>

#include "model/text/strings.hpp"

namespace dempc::model {
namespace {

using RowClock = RowTimes::Clock;

bool is_dated(const LooseSignal& signal) {
  return signal.rows.times.clock >= RowClock::wall;
}

/// How long the last row lasts: as long as the one before it.
double last_spacing(const std::vector<double>& times, double sample_time) {
  return times.size() > 1 ? times.back() - times[times.size() - 2] : sample_time;
}

double period_of(const RowTimes& times, double sample_time) {
  const std::vector<double>& seconds = times.seconds;
  const double span = seconds.back() - seconds.front();
  const double spacing = last_spacing(seconds, sample_time);
  const bool is_even = std::abs(span - (spacing * static_cast<double>(seconds.size() - 1))) <= 1e-6 * spacing;
  // A tariff that lists the times of day at which it changes starts again on the next day.
  return times.clock == RowClock::time_of_day && !is_even && span < seconds_per_day ? seconds_per_day
                                                                                    : span + spacing;
}

/// The same day and time as `start`, in the year that begins at `first`.
double in_year_from(double first, double start) {
  Timestamp stamp = timestamp_at(start);
  stamp.day = stamp.month == 2 ? std::min(stamp.day, 28) : stamp.day;
  const auto time = [&] { return (stamp.days(false).value_or(0) * seconds_per_day) + stamp.seconds; };
  stamp.year = timestamp_at(first).year;
  stamp.year += time() < first - seconds_per_day ? 1 : 0;
  return time();
}

}  // namespace

Calendar::Calendar(Section& top, Zones& zones, Scenario& scenario) : scenario_(&scenario) {
  if (const Yaml* name = top.find("timezone"); name != nullptr) {
    zone_ = zones.named(as_text(*name, "'timezone'"), name->place);
  }
  Yaml* start = top.find("start");
  if (start == nullptr) {
    return;
  }
  place_ = start->place;
  if (lower_case(as_text(*start, "'start'")) == "now") {
    const std::chrono::duration<double> now = std::chrono::system_clock::now().time_since_epoch();
    start->text = fixed_zone(0).text(now.count());
    start->quoted = scenario.starts_now = true;
  }
  const std::optional<Timestamp> stamp = parse_timestamp(start->text);
  const std::optional<int> day =
      stamp && stamp->date == Timestamp::Date::certain ? stamp->days(false) : std::nullopt;
  if (!stamp || !day) {
    fail(place_,
         "'start' must be a date and time such as 2024-01-31 13:30 or 2024-01-31T13:30+01:00, or 'now', but "
         "is {}",
         quote(start->text));
  }
  wall_start_ = (*day * seconds_per_day) + stamp->seconds;
  start_offset_ = stamp->offset;
}

void Calendar::warn(const Place& place, const std::string& text) const {
  scenario_->warnings.push_back(place.text() + ": " + text);
}

void Calendar::settle_start(const std::vector<LooseSignal>& signals) {
  Zone& zone = scenario_->zone = zone_.value_or(start_offset_ ? fixed_zone(*start_offset_) : Zone());
  if (!wall_start_) {
    warn_of_different_starts(signals);
    return;
  }
  const auto zoned = std::ranges::find(signals, RowClock::absolute,
                                       [](const LooseSignal& one) { return one.rows.times.clock; });
  if (zone.name.empty() && zoned != signals.end()) {
    zone = zoned->rows.times.zone;
    warn(place_,
         fmt::format(
             "'start' has no offset, so it is read in {}, like the signal {}; set 'timezone' to settle it",
             zone.name, quote(zoned->name)));
  }
  const std::vector<double> instants =
      start_offset_ ? std::vector{*wall_start_ - *start_offset_} : zone.instants(*wall_start_);
  if (instants.size() != 1) {
    fail(place_, "the clock of {} {} the hour of 'start'; give it an offset, such as {}", zone.name,
         instants.empty() ? "skips" : "repeats",
         fixed_zone_name(zone.offset_at(*wall_start_ - seconds_per_day)));
  }
  scenario_->start = instants.front();
}

void Calendar::warn_of_different_starts(const std::vector<LooseSignal>& signals) const {
  const auto first = std::ranges::find_if(
      signals, [](const LooseSignal& one) { return one.rows.times.clock != RowClock::elapsed; });
  for (auto other = first; other != signals.end(); ++other) {
    const RowTimes& a = first->rows.times;
    const RowTimes& b = other->rows.times;
    const auto moment = [&](const RowTimes& one) {
      const bool by_wall = a.clock != b.clock || a.typical_year || b.typical_year;
      const double time =
          one.seconds.front() +
          (by_wall && one.clock == RowClock::absolute ? one.zone.offset_at(one.seconds.front()) : 0);
      if (!is_dated(*first) || !is_dated(*other)) {
        return timestamp_at(time).seconds;
      }
      return a.typical_year || b.typical_year ? in_year_from(0, time) : time;
    };
    const auto text = [](const RowTimes& one) {
      return one.clock == RowClock::time_of_day ? Zone().text(one.seconds.front()).substr(11)
                                                : one.zone.text(one.seconds.front());
    };
    if (b.clock != RowClock::elapsed && moment(a) != moment(b)) {
      warn(other->place, fmt::format("the signal {} begins at {} and {} at {}, and each first row is taken "
                                     "as step 0; set 'start' to align them",
                                     quote(other->name), text(b), quote(first->name), text(a)));
    }
  }
}

double Calendar::origin_for(const LooseSignal& signal, double start, Series& series) const {
  const RowTimes& times = signal.rows.times;
  const Zone& clock = times.zone.name.empty() ? scenario_->zone : times.zone;
  const double wall = start + clock.offset_at(start);
  const bool follows_clock = series.period > 0 && std::fmod(series.period, seconds_per_day) == 0 &&
                             series.period <= 31 * seconds_per_day &&
                             clock.offset_at(times.seconds.front()) == clock.offset_at(times.seconds.back());
  if (follows_clock || times.clock == RowClock::time_of_day) {
    for (const Zone::Change& change : clock.changes) {
      if (change.from > start) {
        series.shifts.push_back(
            {.from = change.from - start, .by = static_cast<double>(change.offset - clock.offset_at(start))});
      }
    }
  }
  if (times.clock == RowClock::time_of_day) {
    return timestamp_at(wall).seconds;
  }
  if (times.clock == RowClock::wall && !clock.name.empty()) {
    warn(signal.place, fmt::format("the times of the signal {} have no offset, so they are read in {}, like "
                                   "'start'; set 'timezone' to settle it",
                                   quote(signal.name), fixed_zone(clock.offset_at(start)).name));
  }
  const double origin = times.clock == RowClock::wall ? wall
                        : follows_clock               ? wall - clock.offset_at(times.seconds.front())
                                                      : start;
  const bool lasts_a_year = std::abs(series.period - (365.5 * seconds_per_day)) < seconds_per_day;
  const bool is_outside = origin < times.seconds.front() || origin > times.seconds.back();
  return (times.typical_year || lasts_a_year) && is_outside ? in_year_from(times.seconds.front(), origin)
                                                            : origin;
}

void Calendar::warn_of_ends(const LooseSignal& loose, const Signal& signal) const {
  const std::vector<double>& times = signal.series.times;
  if (loose.repeats || times.size() == 1) {
    return;
  }
  const double spacing = last_spacing(times, scenario_->sample_time);
  if (loose.rows.times.clock != RowClock::elapsed && times.front() > 0) {
    warn(loose.place,
         fmt::format("the signal {} begins at {}, after 'start', so its first value holds until then",
                     quote(loose.name), signal.time_text(times.front())));
  }
  const double last_step = (static_cast<double>(scenario_->steps) - 1) * scenario_->sample_time;
  if (scenario_->steps == 0 || last_step >= times.back() + (0.999 * spacing)) {
    warn(loose.place, fmt::format("the run passes the last row of the signal {}, at {}, whose value then "
                                  "holds; 'repeat: true' starts it again",
                                  quote(loose.name), signal.time_text(times.back())));
  }
}

void Calendar::lay_out(std::vector<LooseSignal> signals) {
  settle_start(signals);
  for (std::size_t index = 0; index < signals.size(); ++index) {
    LooseSignal& loose = signals[index];
    const RowTimes& times = loose.rows.times;
    Signal& signal = scenario_->signals[index];
    Series& series = signal.series;
    series.period = loose.repeats ? period_of(times, scenario_->sample_time) : 0;
    series.times = times.seconds;
    series.values = std::move(loose.rows.values);
    if (times.clock != RowClock::elapsed) {
      const double origin =
          scenario_->start ? origin_for(loose, *scenario_->start, series) : times.seconds.front();
      // A fraction of a second that is added to a date is exact only to a microsecond.
      std::ranges::transform(series.times, series.times.begin(),
                             [&](double time) { return std::round((time - origin) * 1e6) / 1e6; });
      signal.origin = is_dated(loose) ? std::optional(origin) : std::nullopt;
      signal.zone = zone_ && times.clock == RowClock::absolute && !times.typical_year ? *zone_ : times.zone;
      signal.source += times.typical_year ? ", a typical year" : "";
    }
    warn_of_ends(loose, signal);
  }
}

}  // namespace dempc::model
