// One agent's log in a real run folder is damaged or replaced. Whatever reads logs may refuse it as bad
// input, and may do nothing worse.
#include <fuzzer/FuzzedDataProvider.h>

#include <filesystem>
#include <fstream>

#include "agent/runtime/replay.hpp"
#include "analysis/inspect/print_logs.hpp"
#include "analysis/report/report.hpp"
#include "deploy/in_process.hpp"
#include "model/error.hpp"
#include "model/text/encoding.hpp"
#include "record/log_reader.hpp"
#include "tests/fuzz/discard_output.hpp"
#include "tests/fuzz/fuzzing.hpp"

namespace dempc::fuzzing {
namespace {

namespace fs = std::filesystem;

/// A folder with nothing but the logs of a short run.
class RecordedRun {
 public:
  RecordedRun() : history_(small_fleet({"agents.cart.count=2", "horizon=12"})), models_(history_.first()) {
    std::string pattern = fs::temp_directory_path() / "dempc-fuzz-XXXXXX";
    require(mkdtemp(pattern.data()) != nullptr, "there is a temporary folder");
    folder_ = pattern;
    deploy::InProcessOptions options;
    options.run_folder = folder_;
    deploy::run_in_process(history_, options);
    fs::remove_all(folder_ / "journals");
    whole_ = model::read_limited(log(), SIZE_MAX, model::start_of("log"));
    record::LogReader reader(folder_, record::LogKind::log, "cart1");
    while (const auto entry = reader.next()) {
      records_.emplace_back(entry->channel, entry->bytes);
    }
  }
  RecordedRun(const RecordedRun&) = delete;
  RecordedRun& operator=(const RecordedRun&) = delete;
  ~RecordedRun() {
    std::error_code ignored;
    fs::remove_all(folder_, ignored);
  }

  /// Overwrites, inserts or removes bytes anywhere in the file.
  void damage_file(FuzzedDataProvider& input) const {
    std::string bytes = whole_;
    while (input.remaining_bytes() > 0) {
      const auto at = input.ConsumeIntegralInRange<std::size_t>(0, bytes.size());
      const std::string part = input.ConsumeRandomLengthString();
      bytes.replace(at, input.ConsumeBool() ? input.ConsumeIntegral<std::uint16_t>() : part.size(), part);
    }
    std::ofstream(log(), std::ios::binary) << bytes;
  }

  /// Writes a sound file whose records are not.
  void damage_records(FuzzedDataProvider& input) const {
    auto records = records_;
    while (input.remaining_bytes() > 0) {
      auto& [channel, bytes] = records[input.ConsumeIntegralInRange<std::size_t>(0, records.size() - 1)];
      const std::size_t at = std::min<std::size_t>(input.ConsumeIntegral<std::uint8_t>(), bytes.size());
      const std::string part = input.ConsumeRandomLengthString();
      bytes.replace(at, input.ConsumeBool() ? bytes.size() : part.size(), part);
    }
    fs::remove(log());
    record::LogWriter writer(folder_, record::LogKind::log, "cart1", history_);
    for (const auto& [channel, bytes] : records) {
      writer.write(channel, bytes);
    }
  }

  void read(unsigned reader) {
    analysis::PrintOptions print;
    print.all = print.whole_plans = true;
    print.json = reader == 1;
    print.stats = reader == 2;
    if (reader <= 2) {
      analysis::print_logs(folder_, history_, print);
    } else if (reader == 3) {
      fs::remove_all(folder_ / "rebuilt");
      record::rebuild_results(folder_, history_, folder_ / "rebuilt");
    } else if (reader == 4) {
      analysis::write_report(folder_, history_);
    } else if (reader == 5) {
      agent::replay(folder_, history_, models_, 0);
    } else if (reader == 6) {
      record::read_backwards(
          folder_ / "logs", "cart1", {0}, [](const record::Entry&) {}, [] { return false; });
    } else {
      record::history_of_run(folder_);
    }
  }

 private:
  [[nodiscard]] fs::path log() const { return folder_ / "logs" / "cart1.mcap"; }

  model::History history_;
  model::LocalModels models_;
  fs::path folder_;
  std::string whole_;
  std::vector<std::pair<record::Channel, std::string>> records_;
};

}  // namespace
}  // namespace dempc::fuzzing

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static dempc::fuzzing::RecordedRun run;
  FuzzedDataProvider input(data, size);
  const unsigned choice = input.ConsumeIntegral<std::uint8_t>();
  if (choice % 2 == 0) {
    run.damage_file(input);
  } else {
    run.damage_records(input);
  }
  try {
    run.read((choice / 2) % 8);
  } catch (const dempc::model::InputError& error) {
    dempc::fuzzing::require(*error.what() != '\0', "a refusal gives its cause");
  }
  return 0;
}
