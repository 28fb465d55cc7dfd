#include <algorithm>
#include <utility>

#include "model/load/sections.hpp"
#include "model/signal/series.hpp"

namespace dempc::model {

void read_signals(Yaml& signals, const FileSource& files, Scenario& scenario) {
  std::vector<std::string> written;  // by attachment: its path in the scenario
  std::vector<std::string> shown;    // and in messages
  std::vector<std::pair<std::size_t, std::string>> columns;
  Allowance bytes(limits::all_signal_bytes, "bytes of signal files");
  for (std::size_t k = 0; k < signals.keys.size(); ++k) {
    const std::string& name = signals.keys[k].text;
    const Section section(signals.items[k], "the signal " + quote(name), {"file", "column"});
    Yaml& file = section.require("file");
    const auto index =
        static_cast<std::size_t>(std::ranges::find(written, as_text(file, "'file'")) - written.begin());
    if (index == written.size()) {
      Attachment found = files(file.text, file.place);
      written.push_back(file.text);
      shown.push_back(std::move(found.path));
      // The number keeps apart signals whose names differ only in case.
      scenario.attachments.push_back(
          {.path = fmt::format("signals/{}-{}.csv", index + 1, name), .content = std::move(found.content)});
    }
    bytes.spend(scenario.attachments[index].content.size(), file.place);
    file.text = scenario.attachments[index].path;
    file.quoted = false;
    const Yaml* column = section.find("column");
    columns.emplace_back(index, column == nullptr ? name : as_text(*column, "'column'"));
  }
  for (std::size_t k = 0; k < columns.size(); ++k) {
    const auto& [index, column] = columns[k];
    scenario.signals.push_back(
        {.name = signals.keys[k].text,
         .series = read_series(scenario.attachments[index].content, shown[index], column, scenario.warnings),
         .file = shown[index]});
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
    if (scenario.warnings.size() == given && std::ranges::none_of(equations.motions, reads)) {
      scenario.warnings.push_back(
          fmt::format("{}: nothing reads the signal {}", key.place.text(), quote(key.text)));
    }
  }
}

}  // namespace dempc::model
