#include <algorithm>
#include <cmath>
#include <utility>

#include "model/load/calendar.hpp"
#include "model/load/sections.hpp"
#include "model/signal/heading.hpp"
#include "model/text/encoding.hpp"

namespace dempc::model {
namespace {

constexpr std::string_view zones_file = "signals/zones.csv";

/// Reads the files that a scenario names, each once, and points the scenario at their stored copies.
class SignalFiles {
 public:
  SignalFiles(const FileSource& source, Scenario& scenario) : source_(&source), scenario_(&scenario) {}

  /// The content, and the path for messages.
  std::pair<const std::string&, const std::string&> attach(Yaml& file, const std::string& signal) {
    const auto index =
        static_cast<std::size_t>(std::ranges::find(written_, as_text(file, "'file'")) - written_.begin());
    if (index == written_.size()) {
      Attachment found = (*source_)(file.text, file.place);
      written_.push_back(file.text);
      shown_.push_back(std::move(found.path));
      // The number keeps apart signals whose names differ only in case.
      scenario_->attachments.push_back(
          {.path = fmt::format("signals/{}-{}.csv", index + 1, signal), .content = std::move(found.content)});
    }
    const Attachment& attachment = scenario_->attachments[index];
    bytes_.spend(attachment.content.size(), file.place);
    scenario_->sources.push_back({.key = fmt::format("signals.{}.file", signal), .file = shown_[index]});
    file.text = attachment.path;
    file.quoted = false;
    return {attachment.content, shown_[index]};
  }

 private:
  const FileSource* source_;
  Scenario* scenario_;
  std::vector<std::string> written_;  ///< by attachment: its path in the scenario
  std::vector<std::string> shown_;
  Allowance bytes_{limits::all_signal_bytes, "bytes of signal files"};
};

/// The position of a key's value among `choices`, if it has one.
std::optional<std::size_t> choice_under(const Section& section, const std::string& key,
                                        const std::vector<std::string>& choices) {
  const Yaml* value = section.find(key);
  return value == nullptr ? std::nullopt : std::optional(Reader::choice(*value, quote(key), choices));
}

void read_column_names(Section& section, SignalFormat& format) {
  if (const Yaml* column = section.find("column"); column != nullptr) {
    format.column = as_text(*column, "'column'");
    format.column_given = true;
  }
  if (const Yaml* time = section.find("time"); time != nullptr) {
    const bool is_list = time->kind == Yaml::Kind::list && !time->items.empty();
    for (const Yaml& name : is_list ? std::span(time->items) : std::span(time, 1)) {
      format.time.push_back(as_text(name, "'time'"));
    }
  }
  const Yaml& where = section.map("where");
  for (std::size_t k = 0; k < where.keys.size(); ++k) {
    format.where.emplace_back(where.keys[k].text, as_text(where.items[k], "an entry of 'where'"));
  }
}

void read_format(Section& section, const Reader& reader, Zones& zones, SignalFormat& format) {
  read_column_names(section, format);
  if (Yaml* every = section.find("every"); every != nullptr) {
    format.every = reader.number(*every, "'every'", 1e-9, 1e9);
  }
  const std::vector<std::string> units{"spreadsheet", "ms", "s", "min", "h", "d"};
  if (const auto unit = choice_under(section, "time_unit", units)) {
    format.spreadsheet_days = unit == 0;
    format.time_unit = seconds_in_unit(units[*unit]);
  }
  if (const auto order = choice_under(section, "dates", {"day_first", "month_first"})) {
    format.month_first = order == 1;
  }
  if (const auto mark = choice_under(section, "decimal", {"point", "comma"})) {
    format.decimal = mark == 0 ? '.' : ',';
  }
  if (const auto fill = choice_under(section, "gaps", {"hold", "linear"})) {
    format.gaps = static_cast<Fill>(*fill);
  }
  if (const Yaml* zone = section.find("timezone"); zone != nullptr) {
    format.zone = zones.named(as_text(*zone, "'timezone'"), zone->place);
  }
}

SignalRows listed_rows(const Section& section, Yaml& list, const Reader& reader, const SignalFormat& format) {
  for (const std::string_view key :
       {"file", "column", "time", "where", "time_unit", "dates", "decimal", "timezone"}) {
    if (const Yaml* value = section.find(key); value != nullptr) {
      fail(value->place, "a signal with 'values' has no {}", quote(key));
    }
  }
  const auto is_missing = [](const Yaml& item) {
    return item.kind == Yaml::Kind::null || heading_key(item.text) == ".nan";
  };
  if (list.kind != Yaml::Kind::list || std::ranges::all_of(list.items, is_missing)) {
    fail(list.place, "'values' must be a list of numbers, such as [1, 2, 3]");
  }
  SignalRows rows{.times = evenly_spaced(list.items.size(), format.every.value_or(format.sample_time)),
                  .values = {},
                  .source = "its list",
                  .unit = ""};
  for (Yaml& item : list.items) {
    if (is_missing(item) && !format.gaps) {
      fail(item.place,
           "entry {} of 'values' is missing; set the signal's 'gaps' to hold or linear to fill it",
           rows.values.size() + 1);
    }
    rows.values.push_back(is_missing(item) ? NAN : reader.number(item, "an entry of 'values'"));
  }
  return rows;
}

void fill_rows(LooseSignal& signal, Fill fill) {
  SignalRows& rows = signal.rows;
  // Markets list the rest of the year with empty cells. Those are no gap: the signal ends before them.
  while (!signal.repeats && std::isnan(rows.values.back())) {
    rows.values.pop_back();
    rows.times.seconds.pop_back();
  }
  fill_gaps(rows.times.seconds, rows.values, fill);
}

}  // namespace

void read_signals(Section& top, const FileSource& source, const Reader& reader, Scenario& scenario) {
  Zones zones;
  if (const Yaml* stored = top.find("zones"); stored != nullptr) {
    const Attachment file = source(as_text(*stored, "'zones'"), stored->place);
    zones.restore(decode_text(file.content, start_of(file.path)), start_of(file.path));
    scenario.sources.push_back({.key = "zones", .file = file.path});
  }
  Calendar calendar(top, zones, scenario);
  SignalFiles files(source, scenario);
  Yaml& entries = top.map("signals");
  std::vector<LooseSignal> loose;
  for (std::size_t k = 0; k < entries.keys.size(); ++k) {
    const std::string& name = entries.keys[k].text;
    Section section(entries.items[k], "the signal " + quote(name),
                    {"file", "column", "time", "where", "values", "every", "repeat", "between", "gaps",
                     "timezone", "time_unit", "dates", "decimal"});
    SignalFormat format;
    format.column = name;
    format.fallback_zone = calendar.zone();
    format.start = calendar.rough_start();
    format.sample_time = scenario.sample_time;
    read_format(section, reader, zones, format);
    LooseSignal& one =
        loose.emplace_back(LooseSignal{.name = name, .place = entries.keys[k].place, .rows = {}});
    if (Yaml* values = section.find("values"); values != nullptr) {
      one.rows = listed_rows(section, *values, reader, format);
    } else {
      const auto [content, path] = files.attach(section.require("file"), name);
      one.rows = read_signal_file(content, path, format, zones, scenario.warnings);
    }
    Yaml* repeat = section.find("repeat");
    one.repeats = repeat != nullptr && Reader::flag(*repeat, "'repeat'");
    fill_rows(one, format.gaps.value_or(Fill::hold));
    Signal& signal = scenario.signals.emplace_back();
    signal.name = name;
    signal.source = one.rows.source + (format.every && format.start && section.find("file") != nullptr
                                           ? ", from step 0 whatever its dates"
                                           : "");
    signal.unit = one.rows.unit;
    signal.series.linear = choice_under(section, "between", {"hold", "linear"}) == 1;
  }
  calendar.lay_out(std::move(loose));
  if (std::string rules = zones.stored(); !rules.empty()) {
    scenario.attachments.push_back({.path = std::string(zones_file), .content = std::move(rules)});
  }
}

void name_stored_zones(Yaml& root, const Scenario& scenario) {
  root.erase("zones");
  if (!scenario.attachments.empty() && scenario.attachments.back().path == zones_file) {
    root.set("zones", Yaml::scalar(std::string(zones_file), root.place));
  }
}

void warn_of_idle_signals(const Equations& equations, const Yaml& signals, Scenario& scenario) {
  for (std::size_t signal = 0; signal < signals.keys.size(); ++signal) {
    const Yaml& key = signals.keys[signal];
    const std::size_t given = scenario.warnings.size();
    for (const ModelDefinition& model : equations.definitions.models) {
      // A `let` can read the signal that it hides, to convert it.
      if (const auto own = model.symbols.find(key.text);
          own != model.symbols.end() && own->second.kind != Symbol::Kind::let) {
        scenario.warnings.push_back(fmt::format(
            "{0}: the {1} {2} of the model {3} hides the signal {2}; rename or remove it to read the signal",
            model.place.text(), own->second.kind == Symbol::Kind::parameter ? "parameter" : "variable",
            quote(key.text), quote(model.names.name)));
      }
    }
    const auto reads = [signal](const Motion& motion) { return motion.signals_read.contains(signal); };
    const auto follows = [signal](const AgentSpec& agent) {
      return std::ranges::any_of(agent.followed, [&](const auto& entry) { return entry.second == signal; });
    };
    if (std::ranges::any_of(scenario.agents, follows)) {
      scenario.warnings.resize(given);
    } else if (scenario.warnings.size() == given && std::ranges::none_of(equations.motions, reads)) {
      scenario.warnings.push_back(
          fmt::format("{}: nothing reads the signal {}", key.place.text(), quote(key.text)));
    }
  }
}

}  // namespace dempc::model
