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

}  // namespace dempc::model
